"""The files, functions and headings that the docs name exist."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = "protection|registrations|federation|portal|benchmarks|tests"

every_page = pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name
)


def anchors_of(page):
    headings = re.findall(r"^#+ (.+)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@every_page
def test_named_files_exist(page):
    paths = re.findall(rf"`((?:{PACKAGES})/[\w/]+\.py)`", page.read_text())
    # The table of compliance gives its tests' paths from inside tests/.
    found = [path for path in paths if (ROOT / path).exists() or (ROOT / "tests" / path).exists()]
    assert found == paths


@every_page
def test_links_lead_to_pages_and_headings(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            assert anchor in anchors_of(target), target.name


def test_the_traced_registration_names_real_functions():
    text = (ROOT / "docs" / "architecture.md").read_text()
    references = re.findall(r"`(\w+)`\s+in\s+`([\w/]+/\w+\.py)`", text)
    assert len(references) > 10
    for name, path in references:
        definition = rf"(def|class) {name}\b|^{name}\b"
        assert re.search(definition, (ROOT / path).read_text(), re.MULTILINE), (name, path)
