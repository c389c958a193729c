"""Tests of issuing, applying and lifting the Commission's directives at one administrator."""

from datetime import timedelta

import pytest

from protection.geodesy import Position
from registrations.claims.services import handling
from registrations.claims.services.filing import file_claim
from registrations.core.errors import ConflictError, ForbiddenError, InvalidError
from registrations.filings.models import Registration
from registrations.filings.services.owner import amend, register, withdraw
from registrations.filings.services.review import review
from registrations.orders.selectors import describe, get_directive
from registrations.orders.services import issue_directive, lift_directive
from registrations.runtime.engine import current_engine
from tests.support import radio
from tests.support.answers import channel_at, faults, is_free, mail_to, refused
from tests.support.commission import closure, no_channels, removal
from tests.support.world import HEADEND, NOW, THEATRE, headend, square


def test_a_closure_applies_inside_its_area_until_it_is_lifted(loaded, commission):
    inside = Position(THEATRE.latitude + 0.0995, THEATRE.longitude)
    outside = Position(THEATRE.latitude + 0.1005, THEATRE.longitude)
    order = issue_directive(closure(), by=commission)
    assert not is_free(inside, 30)
    assert is_free(outside, 30)
    assert is_free(inside, 31)
    assert "DA 27-1" in channel_at(inside, 30).reasons[0].detail
    assert current_engine().microphone_channels(inside, NOW)[:2] == ((36, 38), ())
    lift_directive(order.id, by=commission)
    assert is_free(inside, 30)
    with refused(ConflictError, "already been lifted"):
        lift_directive(order.id, by=commission)


def test_a_closure_may_name_channel_37_for_the_peers_whose_edition_offers_it(loaded, commission):
    assert issue_directive(closure(channels=[37]), by=commission).record["channels"] == [37]


def test_a_closure_applies_only_between_its_local_start_and_end(loaded, commission, clock):
    order = issue_directive(
        closure(start="2027-01-11T08:00", end="2027-01-11T09:00"), by=commission
    )
    # It is 06:00 at the theatre.
    assert is_free(THEATRE, 30, NOW + timedelta(hours=1, minutes=59))
    assert not is_free(THEATRE, 30, NOW + timedelta(hours=2))
    assert not is_free(THEATRE, 30, NOW + timedelta(hours=2, minutes=59))
    assert is_free(THEATRE, 30, NOW + timedelta(hours=3))
    clock.shift(timedelta(hours=3))
    assert describe(get_directive(order.id))["status"] == "ended"


def test_a_closure_of_half_the_country_is_exact_at_its_edge_and_has_no_seams(loaded, commission):
    issue_directive(closure(area=square(Position(38, -100), 9)), by=commission)
    inside = [Position(38, -100), Position(40, -94), Position(46.999, -108.999)]
    assert not any(is_free(each, 30) for each in inside)
    assert all(is_free(each, 30) for each in (Position(47.001, -108), Position(30, -90.999)))


BOW_TIE = {
    "type": "Polygon",
    "coordinates": [[[-98, 38], [-97, 39], [-98, 39], [-97, 38], [-98, 38]]],
}


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"reference": ""}, "reference"),
        ({"channels": [52]}, "52"),
        ({"area": {"type": "Point", "coordinates": [-98, 38]}}, "Polygon"),
        ({"area": {"type": "Polygon", "coordinates": [[["a", "b"]]]}}, "Polygon"),
        ({"area": {"type": "Feature", "geometry": None}}, "Polygon"),
        ({"area": []}, "Polygon"),
        ({"area": BOW_TIE}, "Self-intersection"),
        ({"area": square(Position(-98, 38))}, "swapped"),
        ({"area": square(Position(38, 98))}, "outside the United States"),
        ({"end": "2027-01-10T00:00"}, "has passed"),
        ({"start": "2027-03-02T00:00", "end": "2027-03-01T00:00"}, "after the start"),
        ({"kind": "lift"}, "must be one of"),
    ],
)
def test_a_bad_directive_is_refused_with_its_cause(commission, fields, words):
    with refused(InvalidError, words):
        issue_directive(closure(**fields), by=commission)


def test_only_the_commission_issues_or_lifts_directives_and_a_duplicate_is_refused(
    owner, operator, commission
):
    order = issue_directive(closure(area={"type": "Feature", "geometry": square()}), by=commission)
    with refused(ConflictError, order.id):
        issue_directive(closure(), by=commission)
    for other in (owner, operator):
        with refused(ForbiddenError):
            issue_directive(no_channels(), by=other)
        with refused(ForbiddenError):
            lift_directive(order.id, by=other)


def test_nobody_but_the_commission_can_undo_its_removal(owner, operator, commission):
    site = register(headend(), by=owner).registration
    order = issue_directive(removal(site), by=commission)
    assert is_free(HEADEND, 26)
    assert "The Commission has removed" in mail_to(owner)[-1]
    for attempt in (
        lambda: amend(site.id, {"owner": "Anew"}, by=owner),
        lambda: withdraw(site.id, by=owner),
        lambda: review(site.id, "restored", version=2, by=operator),
    ):
        with refused(ConflictError):
            attempt()
    assert register(headend(), by=owner).registration.status == "held"
    lift_directive(order.id, by=commission)
    assert Registration.get(site.id).is_active
    assert faults() == []


def test_lifting_a_directive_does_not_undo_the_administrators_own_removal(
    owner, operator, commission
):
    site = register(headend(), by=owner).registration
    claim = file_claim({"registration": site.id, "kind": "takedown", "reason": "Gone."}, by=owner)
    handling.resolve(claim.id, {"outcome": "removed", "reason": "Gone."}, by=operator)
    order = issue_directive(removal(site), by=commission)
    with refused(ConflictError, "Only the Commission"):
        handling.reverse(claim.id, {"reason": "Back."}, by=operator)
    lift_directive(order.id, by=commission)
    assert Registration.get(site.id).status == "removed"


def test_a_barred_device_gets_an_answer_with_no_spectrum(owner, certified, commission, client_of):
    client = client_of(owner)

    def powers(serial):
        descriptor = radio.descriptor(serialNumber=serial)
        return radio.powers(radio.send(client, radio.request("getSpectrum", deviceDesc=descriptor)))

    issue_directive(no_channels(serial_number="a7-4471"), by=commission)
    assert not powers("A7-4471")
    assert powers("B")
    model = issue_directive(no_channels(), by=commission)
    assert not powers("B")
    lift_directive(model.id, by=commission)
    assert not powers("A7-4471")
    assert powers("B")


@pytest.mark.parametrize("barred", ["MODE_1", "MODE_2"])
def test_a_mode_1_device_gets_nothing_if_it_or_its_master_is_barred(
    owner, certified, commission, client_of, barred
):
    issue_directive(no_channels(barred), by=commission)
    master = {"masterDeviceDesc": radio.descriptor(), "masterDeviceLocation": radio.point()}
    reply = radio.send(client_of(owner), radio.request("getSpectrum", "MODE_1", **master))
    assert radio.powers(reply) == {}
    assert "15.715(k)" in reply["result"]["spectrumSpecs"][0]["tvwsReason"]
    verification = radio.request("verifyDevice", deviceDescs=[radio.descriptor(barred)])
    assert not radio.send(client_of(owner), verification)["result"]["deviceValidities"][0][
        "isValid"
    ]
