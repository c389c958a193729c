"""Take the role, sessions and API keys from staff who were removed under release 0.1.0.

That release left a removed account its role, and did not record the removal. The only trace is
the organisation that it created for the account, which is named with the account's e-mail address.
"""

import logging
import re
from typing import Any

from django.db import migrations

logger = logging.getLogger(__name__)

_REGISTRANT = "registrant"
_ADDRESS = re.compile(r"[^\s@]+@[^\s@]+")


def demote_removed_staff(apps: Any, schema_editor: Any) -> None:
    staff = apps.get_model("organisations", "User").objects.exclude(role=_REGISTRANT)
    removed = [user for user in staff if _was_removed(user)]
    for user in removed:
        logger.warning(
            "%s seems to have been removed from its team, so it has lost the %s role and its API "
            "keys. If that is wrong, give the role back with “tvws adduser”.",
            user.email,
            user.role,
        )
        user.api_keys.all().delete()
        user.role = _REGISTRANT
        user.session_version += 1
        user.save(update_fields=["role", "session_version"])


def _was_removed(user: Any) -> bool:
    if _is_in_organisation_made_by_removal(user):
        return True
    if not _has_organisation_named_after_it(user):
        return False
    # The account has since joined a team by invitation. It keeps its role if the team is one of
    # staff. If it has no colleagues, nobody invited it and the name is a coincidence.
    colleagues = user.organisation.members.exclude(pk=user.pk)
    is_staff_team = any(
        not _has_organisation_named_after_it(colleague)
        for colleague in colleagues.filter(role=user.role)
    )
    return colleagues.exists() and not is_staff_team


def _is_in_organisation_made_by_removal(user: Any) -> bool:
    organisation = user.organisation
    # Any address counts, because the account may have changed its own since.
    if organisation.made_by_operator or not _ADDRESS.fullmatch(organisation.name):
        return False
    # The team that removed the account must be older than this organisation.
    return bool(type(organisation).objects.filter(pk__lt=organisation.pk).exists())


def _has_organisation_named_after_it(user: Any) -> bool:
    organisations = type(user.organisation).objects.exclude(pk=user.organisation_id)
    return bool(organisations.filter(name=user.email[:200], made_by_operator=False).exists())


class Migration(migrations.Migration):
    dependencies = [("organisations", "0002_user_session_version")]

    operations = [migrations.RunPython(demote_removed_staff, migrations.RunPython.noop)]
