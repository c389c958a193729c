"""Values and helpers that the tests of the pages share."""

import csv
import io
import re

from tests.support.answers import mail_to

VISITOR = "neighbor@example.org"

CONTACT = {
    "owner": "Prairie Cable",
    "contact_name": "Chief engineer",
    "contact_address": "1 Example Street, Hays, KS 67601",
    "contact_phone": "(785) 555-0100",
}


def post_json(client, route, body=None):
    return client.post(f"/api/v1/{route}/", body or {}, content_type="application/json")


def download_csv(client, url):
    """Return the rows of a list's CSV download, as dictionaries."""
    separator = "&" if "?" in url else "?"
    reply = client.get(f"{url}{separator}format=csv")
    return list(csv.DictReader(io.StringIO(reply.getvalue().decode("utf-8-sig"))))


def link_mailed_to(address):
    return re.search(r"/confirm/\S+", mail_to(address)[-1])[0]
