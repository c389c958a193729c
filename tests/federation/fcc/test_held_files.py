"""A file that would take too much protection away is held until an administrator decides."""

import re

import pytest
from django.core.management import CommandError

from federation.fcc.models import Run
from federation.fcc.runs import apply_accepted
from registrations.incumbents.facilities import licensed_facilities
from registrations.incumbents.selectors import current_transmitters
from tests.federation.fcc.test_uls import EAST, RECEIVER, link
from tests.support.answers import alarms, is_free, mail_to
from tests.support.fcc_files import licence, load, write, write_stations, write_uls
from tests.support.world import TOWER, away


def load_and_expect_held(*files):
    with pytest.raises(CommandError, match="is held"):
        load(*files)
    return Run.objects.filter(outcome="held").latest("pk")


def outcome(run):
    run.refresh_from_db()
    return run.outcome


@pytest.fixture
def held(operator, tmp_path):
    load(write_stations(tmp_path / "all.csv", 20))
    return load_and_expect_held(write_stations(tmp_path / "short.csv", 18))


@pytest.fixture
def decide(operator, client_of):
    def post(run, decision, user=operator):
        reply = client_of(user).post(f"/operations/imports/{run.pk}/", {"decision": decision})
        apply_accepted()
        return reply.status_code

    return post


def test_the_administrator_is_told_and_sees_the_difference(held, operator, client_of):
    client = client_of(operator)
    assert "drop 2 of the 20 stations" in mail_to(operator)[0]
    for listing in ("/operations/", "/operations/imports/"):
        assert f"/operations/imports/{held.pk}/" in client.get(listing).text
    page = client.get(f"/operations/imports/{held.pk}/").text
    assert ">W18<" not in page
    assert ">W19<" in page
    assert ">W20<" in page
    assert current_transmitters().count() == 20


@pytest.mark.parametrize(
    ("decision", "result", "stations"), [("accept", "applied", 18), ("reject", "rejected", 20)]
)
def test_a_decision_is_carried_out_once(held, decide, operator, decision, result, stations):
    assert decide(held, decision) == 302
    assert decide(held, "accept") == 409
    assert outcome(held) == result
    assert current_transmitters().count() == stations
    assert held.decided_by == operator.email
    assert held.proposal is None
    assert alarms() == []


def test_the_commission_may_look_but_not_decide(held, decide, make_user):
    assert decide(held, "accept", make_user("staff@fcc.example", "FCC", "commission")) == 403


def test_a_later_file_supersedes_a_held_one(held, decide, tmp_path):
    load(write_stations(tmp_path / "later.csv", 21))
    assert outcome(held) == "superseded"
    assert decide(held, "accept") == 409
    assert alarms() == []


def test_additions_do_not_hide_losses_and_lost_power_is_a_loss(home, tmp_path):
    whole = write_stations(tmp_path / "all.csv", 20)
    load(whole)
    text = whole.read_text()
    renumbered = text.replace("W1,1,", "W1,91,").replace("W2,2,", "W2,92,")
    assert (
        load_and_expect_held(write(tmp_path / "a.csv", renumbered)).summary == "2 added, 2 removed"
    )
    assert (
        load_and_expect_held(write(tmp_path / "b.csv", text.replace("-98.5,1,", "-98.5,,"))).summary
        == "20 changed, 2 removed"
    )


def test_a_held_file_adds_its_new_stations_at_once(decide, tmp_path):
    path = write_stations(tmp_path / "all.csv", 20)
    load(path)
    lines = write_stations(path, 60).read_text().splitlines()
    write(
        path, "\n".join(lines[:1] + lines[3:]).replace("W60,60,1,US,dts,26", "W60,60,1,US,dts,40")
    )
    load_and_expect_held(path)
    assert not is_free(TOWER, 40)
    assert current_transmitters().count() == 60
    # The stations that it added do not make its losses a smaller share on a second try.
    decide(load_and_expect_held(path), "accept")
    assert current_transmitters().count() == 58


def test_the_next_good_file_drops_what_a_rejected_one_added(decide, tmp_path):
    good = write_stations(tmp_path / "good.csv", 20)
    load(good)
    bad = write(tmp_path / "bad.csv", re.sub(r"W(\d+),", r"W\1,90", good.read_text()))
    decide(load_and_expect_held(bad), "reject")
    assert current_transmitters().count() == 40
    assert "20 removed" in load(good)


def test_a_held_file_protects_the_old_channels_and_the_new(decide, tmp_path):
    path = write_stations(tmp_path / "all.csv", 60)
    load(path)
    run = load_and_expect_held(write(path, path.read_text().replace("dts,26", "dts,30")))
    assert not is_free(TOWER, 26)
    assert not is_free(TOWER, 30)
    decide(run, "accept")
    assert is_free(TOWER, 26)
    assert current_transmitters().count() == 60


def test_a_held_file_of_links_protects_the_old_places_and_the_new(loaded, decide, tmp_path):
    def weekly(receiver, count):
        rows = (
            licence(n, f"WLNK{n}", "TS", places=(EAST, receiver), mhz=(566, 572))
            for n in range(count)
        )
        return write_uls(tmp_path / "l_micro.zip", *rows)

    moved = away(100, 270, RECEIVER)
    load(weekly(RECEIVER, 10))
    run = load_and_expect_held(weekly(moved, 11))
    assert not is_free(RECEIVER, 30)
    assert not is_free(moved, 30)
    decide(run, "accept")
    assert is_free(RECEIVER, 30)
    assert len(list(licensed_facilities())) == 11


def test_stations_relabelled_as_foreign_are_a_loss(home, tmp_path):
    path = write_stations(tmp_path / "all.csv", 20)
    load(path)
    assert (
        "2 of the 20"
        in load_and_expect_held(write(path, path.read_text().replace(",US,", ",CA,", 2))).cause
    )


@pytest.mark.parametrize("new", ["27,38.5,-98.5,1,", "26,38.5,98.5,1,", "26,38.5,-98.5,0.001,"])
def test_retuning_moving_or_weakening_many_stations_is_held(decide, tmp_path, new):
    path = write_stations(tmp_path / "all.csv", 60)
    load(path)
    text = path.read_text()
    run = load_and_expect_held(write(path, text.replace("26,38.5,-98.5,1,", new, 51)))
    assert "weaken 51 of the 60" in run.cause
    decide(run, "accept")
    assert outcome(run) == "applied"
    load(write(path, text), "--force")
    assert "50 changed" in load(write(path, text.replace("26,38.5,-98.5,1,", new, 50)))


def test_terrain_beside_a_held_file_is_loaded(held, small_files):
    load_and_expect_held(*small_files)
    assert Run.objects.get(source="terrain").outcome == "applied"


def test_losing_over_5_percent_of_the_links_is_held(home, tmp_path):
    def weekly(count):
        return write_uls(tmp_path / "l_micro.zip", *map(link, range(count)))

    load(weekly(40))
    assert "drop 3 of the 40 links" in load_and_expect_held(weekly(37)).cause
    assert "2 removed" in load(weekly(38))


@pytest.mark.parametrize("change", [{"mhz": (572, 578)}, {"places": (EAST, away(2, 0, RECEIVER))}])
def test_moving_or_retuning_many_links_is_held(home, tmp_path, change):
    def weekly(changed):
        usual = {"places": (EAST, RECEIVER), "mhz": (566, 572)}
        links = [
            licence(n, f"WLNK{n}", "TS", **usual | (change if n < changed else {}))
            for n in range(100)
        ]
        return write_uls(tmp_path / "l_micro.zip", *links)

    load(weekly(0))
    assert "move, retune or drop 6 of the 100 links" in load_and_expect_held(weekly(6)).cause
    load(weekly(5))


def test_accepting_does_not_drop_what_was_never_shown(decide, tmp_path):
    load(write_uls(tmp_path / "l_micro.zip", link(1), link(2)))
    run = load_and_expect_held(write_uls(tmp_path / "l_micro.zip", link(1)))
    load(write_uls(tmp_path / "l_mw_tue.zip", link(3)))
    decide(run, "accept")
    assert outcome(run) == "held"
    assert run.summary == "2 removed"
    assert len(list(licensed_facilities())) == 3
    decide(run, "accept")
    assert outcome(run) == "applied"
    assert len(list(licensed_facilities())) == 1


def test_finding_what_changed_takes_no_query_for_each_station(
    home, tmp_path, django_assert_max_num_queries
):
    path = write_stations(tmp_path / "all.csv", 200)
    load(path)
    with django_assert_max_num_queries(100):
        assert "200 changed" in load(write(path, path.read_text().replace("dts", "class_a")))


def test_a_run_keeps_what_changed_and_a_refused_file_is_on_record(home, tmp_path):
    path = write_stations(tmp_path / "all.csv", 2)
    load(path)
    load(write(path, path.read_text().replace("W2,2,1,US,dts,26", "W2,2,1,US,dts,27")))
    with pytest.raises(CommandError):
        load(write(path, ""))
    _, changed, refused = Run.objects.order_by("pk")
    assert changed.changes == [("station", "changed", "2-1", "W2", {"channel": [26, 27]})]
    assert refused.outcome == "failed"
    assert "It is empty" in refused.cause
