"""Filing and resolving claims, by page and by API."""

import re
from datetime import timedelta

from django.test import Client

from registrations.claims.models import Claim
from registrations.claims.services.filing import file_claim
from registrations.filings.models import Registration
from registrations.filings.services.owner import register
from registrations.incumbents.selectors import get_transmitter
from tests.portal.pages.helpers import CONTACT, VISITOR, link_mailed_to, post_json
from tests.support.world import (
    HEADEND,
    headend,
)


def test_a_claim_is_filed_and_resolved_by_api(owner, stranger, operator, client_of):
    site = register(headend(), by=owner).registration
    claim = post_json(
        client_of(stranger),
        "claims",
        {"registration": site.id, "kind": "correction", "reason": "Name."},
    )
    assert claim.status_code == 201
    assert claim.json()["status"] == "open"
    fix = {"outcome": "corrected", "reason": "So it is.", "changes": {"owner": "Plains Cable"}}
    resolved = post_json(client_of(operator), f"claims/{claim.json()['id']}/resolution", fix)
    assert resolved.json()["status"] == "corrected"
    assert Registration.get(site.id).record["owner"] == "Plains Cable"


def test_links_expire_and_cannot_flood_an_inbox(loaded, clock):
    fields = {"kind": "correction", "reason": "Wrong.", "email": VISITOR}
    statuses = [Client().post("/report/station/1-1/", fields).status_code for _ in range(6)]
    assert statuses == [200] * 5 + [429]
    clock.shift(timedelta(days=7, seconds=1))
    assert Client().post(link_mailed_to(VISITOR)).status_code == 404
    assert not Claim.objects.exists()


def test_the_administrator_corrects_a_station_against_its_source_row(loaded, operator, client_of):
    claim = file_claim({"station": "1-1", "kind": "correction", "reason": "Power."}, by=VISITOR)
    staff = client_of(operator)
    url = f"/claims/{claim.id}/"
    initial = staff.get(f"{url}correct/").context["form"].initial
    fields = {name: value or "" for name, value in initial.items()}
    fields |= {"rotation_deg": "0.0", "reason": "Its license says so."}
    refused = staff.post(f"{url}correct/", fields | {"erp_kw": "much"})
    assert "erp_kw" in refused.context["form"].errors
    assert staff.post(f"{url}correct/", fields | {"erp_kw": "500"}).url == url
    assert get_transmitter("1-1").station.erp_kw == 500
    assert re.search(r"339.7</td>\s*<td>\s*<strong>500.0", Client().get(url).text)
    assert "corrected the Commission’s record" in Client().get("/stations/1-1/").text


def test_the_administrator_corrects_a_registration_on_its_own_form(owner, operator, client_of):
    site = register(headend(), by=owner).registration
    claim = file_claim(
        {"registration": site.id, "kind": "correction", "reason": "Name."}, by=VISITOR
    )
    fields = CONTACT | HEADEND._asdict() | {"received_call_sign": "WAAA", "owner": "Plains Cable"}
    staff = client_of(operator)
    url = f"/claims/{claim.id}/correct/"
    assert "reason" in staff.post(url, fields).context["form"].errors
    assert staff.post(url, fields | {"reason": "Renamed."}).status_code == 302
    assert Registration.get(site.id).record["owner"] == "Plains Cable"


def test_a_missing_station_is_reported_and_added_through_the_pages(owner, operator, client_of):
    sent = {"call_sign": "wbbb", "channel": "40", "reason": "It is on the air at Salina."}
    claim_page = client_of(owner).post("/report/omitted/station/", sent).url
    desk = client_of(operator)
    assert "Add the record" in desk.get(claim_page).text
    assert 'value="WBBB"' in desk.get(f"{claim_page}correct/").text
    described = {"latitude": "38.8", "longitude": "-97.6", "erp_kw": "10", "facility_id": "2"}
    desk.post(f"{claim_page}correct/", sent | described | {"call_sign": "WBBB", "service": "dts"})
    assert "Corrected by ALFA" in desk.get(claim_page).text
    assert "the administrator has added it" in desk.get("/stations/omitted-wbbb-40/").text
