import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("filings", "0001_initial"),
        ("organisations", "0006_require_organisation_of_key"),
    ]

    operations = [
        migrations.AddField(
            model_name="registration",
            name="call_sign",
            field=models.CharField(blank=True, default="", max_length=30),
        ),
        migrations.AddField(
            model_name="registration",
            name="held_amendment",
            field=models.JSONField(null=True),
        ),
        migrations.AddField(
            model_name="registration",
            name="hidden_by",
            field=models.CharField(blank=True, default="", max_length=24),
        ),
        migrations.AddField(
            model_name="registration",
            name="scattered",
            field=models.BooleanField(default=False),
        ),
        migrations.AlterField(
            model_name="registration",
            name="organisation",
            field=models.ForeignKey(
                db_index=False,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="registrations",
                to="organisations.organisation",
            ),
        ),
        migrations.AddIndex(
            model_name="registration",
            index=models.Index(
                fields=["organisation", "kind", "latitude", "longitude"],
                name="filings_reg_organis_7bbfb0_idx",
            ),
        ),
        migrations.AddIndex(
            model_name="registration",
            index=models.Index(
                condition=models.Q(("call_sign__gt", "")),
                fields=["call_sign", "latitude", "longitude"],
                name="by_call_sign",
            ),
        ),
        migrations.AddIndex(
            model_name="registration",
            index=models.Index(
                condition=models.Q(("scattered", True)), fields=["kind"], name="scattered"
            ),
        ),
    ]
