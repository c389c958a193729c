"""The claims and resolutions that tests send."""

from registrations.claims.services.filing import file_claim

VISITOR = "neighbor@example.org"
REMOVE = {"outcome": "removed", "reason": "Checked."}
REJECT = {"outcome": "rejected", "reason": "Checked."}
REASON = {"reason": "On a second look."}


def correction(**changes):
    return {"outcome": "corrected", "reason": "Checked.", "changes": changes}


def file_takedown(by=VISITOR, **subject):
    return file_claim({"kind": "takedown", "reason": "It is gone.", **subject}, by=by)
