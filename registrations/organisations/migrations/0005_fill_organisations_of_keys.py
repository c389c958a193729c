"""Give each existing key its account's organisation, and mark deactivated accounts as disabled."""

from typing import Any

from django.db import migrations
from django.db.models import OuterRef, Subquery


def fill_new_columns(apps: Any, schema_editor: Any) -> None:
    users = apps.get_model("organisations", "User").objects
    organisation = users.filter(pk=OuterRef("user")).values("organisation")
    apps.get_model("organisations", "ApiKey").objects.update(organisation=Subquery(organisation))
    users.filter(is_active=False).update(disabled=True)


class Migration(migrations.Migration):
    dependencies = [("organisations", "0004_scopes_and_call_signs")]
    operations = [migrations.RunPython(fill_new_columns, migrations.RunPython.noop)]
