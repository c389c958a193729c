"""Made-up contacts are flagged, and real ones are not."""

import pytest

from registrations.filings.validation.plausibility import contact_flags
from tests.support.world import contact


def codes(owner="Prairie Cable", **changes):
    fields = {"owner": owner, "contact": contact()["contact"] | changes}
    return [each["code"] for each in contact_flags(fields)]


@pytest.mark.parametrize(
    "name",
    [
        *("sdfsdf", "asdasd", "jkljkl", "dfgdfg dfgdfg", "hjkl", "aaaa", "sdkfjh", "qweqwe"),
        *("zxcvb", "abcd", "Test Company", "My Company, Inc.", "Fake Corp", "Company Name"),
        *("Not applicable", "Mickey Mouse", "fjdkslbmn"),
    ],
)
def test_a_made_up_name_is_flagged(name):
    assert codes(owner=name) == ["placeholder_name"]
    assert codes(name=name) == ["placeholder_name"]


@pytest.mark.parametrize(
    "name",
    ["KSDK", "WFSB-TV", "Alaska", "Dallas", "Flash", "Schwartz", "Nguyen", "Barbara", "Peter"],
)
def test_a_real_name_is_not(name):
    assert codes(owner=name) == []


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        *(
            ({"email": email}, ["placeholder_email"])
            for email in ("none@none.com", "test@example.org", "asdf@example.org", "foo@foo.org")
        ),
        *(({"email": email}, []) for email in ("admin@example.org", "contact@cable.example", "")),
        *(
            ({"phone": phone}, ["placeholder_phone"])
            for phone in ("785-555-1212", "(212) 867-5309", "785-777-7777", "785 555 1234")
        ),
        *(
            ({"address": address}, ["placeholder_address"])
            for address in ("123 Jumpstreet", "21 Jump Street, Hays, KS", "123 Main St", "sdfsdf")
        ),
        ({"address": "123 Main St, Hays, KS 67601"}, []),
        ({"address": "4 Jumping Brook Road, Neptune, NJ"}, []),
    ],
)
def test_a_made_up_address_or_number_is_flagged(changes, expected):
    assert codes(**changes) == expected


def test_a_flag_does_not_publish_the_email_address():
    fields = contact() | {"contact": contact()["contact"] | {"email": "none@none.com"}}
    assert "none" not in contact_flags(fields)[0]["detail"]


def test_under_one_percent_of_real_licensees_are_flagged(data):
    lines = (data / "stations" / "tvquery_2013.txt").read_text("latin-1").splitlines()
    names = {line.split("|")[27].strip() for line in lines if line.startswith("|")} - {"", "-"}
    assert len(names) > 1000
    assert len([name for name in names if codes(owner=name)]) < len(names) / 100
