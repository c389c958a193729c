"""Have the next refresh read ULS's files of call signs again, even if they have not changed.

Release 0.1.0 discarded the licensees' e-mail addresses, and most broadcast auxiliary licences.
"""

from typing import Any

from django.db import migrations
from django.utils import timezone


def forget_last_downloads(apps: Any, schema_editor: Any) -> None:
    feeds = apps.get_model("fcc", "Feed").objects.filter(name__in=("l_LMbcast", "l_micro"))
    feeds.update(version={}, run=None, due=timezone.now())


class Migration(migrations.Migration):
    dependencies = [("fcc", "0002_wavedb_source")]
    operations = [migrations.RunPython(forget_last_downloads, migrations.RunPython.noop)]
