"""The timers do their daily work without any command being run."""

from benchmarks.administrators import eventually
from tests.support.observers import clock_ahead, sent_mail
from tests.support.world import headend


def column(site, query):
    return [row[0] for row in site.query(query)]


def test_the_daily_snapshot_is_published_and_pulled_and_silence_raises_an_alarm(
    administrator, small_files
):
    alfa, bravo = (administrator(code).set_up(*small_files) for code in ("ALFA", "BRAV"))
    alfa.federate_with(bravo)
    alfa.add_account()
    bravo.add_account("ops@example.org", "administrator")

    def set_clocks_ahead(hours):
        for each in (alfa, bravo):
            each.environment |= clock_ahead(hours)

    def published():
        return column(alfa, "SELECT sha256 FROM peers_snapshot ORDER BY id")

    def pulled():
        return column(bravo, "SELECT snapshot_sha256 FROM peers_peer")

    with alfa.serving(), bravo.serving():
        alfa.http.post("/api/v1/registrations/", json=headend()).raise_for_status()
        eventually(lambda: bravo.api("status")["registrations"], "the record")
    assert len(published()) == 1

    set_clocks_ahead(25)
    with alfa.serving(), bravo.serving():
        eventually(lambda: pulled() == published()[1:], "the second day's snapshot")
        eventually(lambda: not bravo.api("status")["peers"][0]["alarms"], "no alarm")

    set_clocks_ahead(50)
    with bravo.serving():
        alarms = eventually(lambda: bravo.api("status")["peers"][0]["alarms"], "the alarm")
        assert alarms == ["silent"]
        assert bravo.api("status")["registrations"] == 1
        eventually(
            lambda: any("silent" in each.body for each in sent_mail(bravo)),
            "the alarm's mail",
        )
    assert "ALARM: ALFA has been silent" in bravo.tvws("peer", "list")
    assert bravo.run("sync").returncode == 1
