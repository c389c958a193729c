"""Every route and form that takes channels also takes frequencies."""

import pytest

from registrations.filings.models import Registration
from tests.portal.pages.test_registration_forms import CONTACT
from tests.support.world import THEATRE, microphones, temporary_link, venue

ROUTE = "/api/v1/registrations/"
# There are six microphones on each of the channels 30, 36 and 38.
EIGHTEEN = [lower + 0.5 * (1 + step) for lower in (566, 602, 614) for step in range(6)]


def without(sent, *names):
    return {name: value for name, value in sent.items() if name not in names}


@pytest.fixture
def send(owner, client_of):
    client = client_of(owner)

    def call(body, url=ROUTE, method="post"):
        return getattr(client, method)(url, body, content_type="application/json").json()

    return call


@pytest.mark.parametrize("frequencies", ["566-578 MHz", [566.3, "572125 kHz"], [569, 575]])
def test_frequencies_make_the_same_registration_as_their_channels(send, frequencies):
    by_channel = send(microphones())
    assert send(without(microphones(frequencies=frequencies), "channels")) == by_channel


def test_an_amendments_frequencies_replace_the_channels(send):
    for sent, name, value in ((microphones(), "channels", [22]), (temporary_link(), "channel", 22)):
        url = f"{ROUTE}{send(sent)['id']}/"
        assert send({"frequencies": [521]}, url, "patch")[name] == value


@pytest.mark.parametrize(
    ("sent", "field", "words"),
    [
        (microphones(frequencies=[610.5, 518.2, 2400]), "frequencies", ["610.5", "2400"]),
        (microphones(frequencies=[True]), "frequencies", ["a list of numbers"]),
        (without(microphones(), "channels"), "channels", ["channel or frequency"]),
        (temporary_link(frequencies="521"), "frequencies", ["one channel"]),
        (without(venue(frequencies="566-578"), "microphones"), "microphones", ["how many"]),
    ],
)
def test_bad_frequencies_are_refused_by_name(send, sent, field, words):
    (error,) = send(sent)["errors"]
    assert error["field"] == field
    assert [each for each in words if each in error["detail"]] == words


def test_a_venues_frequencies_count_its_microphones(send):
    record = send(without(venue(frequencies=EIGHTEEN), "channels", "microphones"))
    assert record["microphones"] == {"30": 6, "36": 6, "38": 6}
    assert record["channels"] == [30, 36, 38]


def test_the_venue_form_counts_frequencies_and_says_how_it_read_them(owner, client_of):
    form = CONTACT | {
        "venue": "Hall",
        "shape": "points",
        "places": "{}, {}".format(*THEATRE),
        "frequencies": ", ".join(map(str, EIGHTEEN)),
        "on_30": 7,
        "certified": "on",
        "schedule-TOTAL_FORMS": 1,
        "schedule-INITIAL_FORMS": 0,
        "schedule-0-day": "2027-03-12",
        "schedule-0-start": "19:00",
        "schedule-0-end": "22:00",
    }
    client = client_of(owner)
    preview = client.post("/register/event_venue/preview/", form).text
    assert "30 (566–572 MHz)" in preview
    assert "6 on channel 36;" in preview
    client.post("/register/event_venue/", form)
    assert Registration.objects.get().record["microphones"] == {"30": 7, "36": 6, "38": 6}
