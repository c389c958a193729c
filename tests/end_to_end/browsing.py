from axe_playwright_python.sync_playwright import Axe


def faults_of(page):
    found = Axe().run(page).response["violations"]
    faults = [
        (each["id"], each["nodes"][0]["html"])
        for each in found
        if each["impact"] in ("serious", "critical")
    ]
    too_wide = page.evaluate("document.documentElement.scrollWidth > innerWidth")
    return faults + ["scrolls sideways"] * too_wide
