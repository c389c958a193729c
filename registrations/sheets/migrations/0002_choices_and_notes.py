import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("organisations", "0006_require_organisation_of_key"),
        ("sheets", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="RememberedChoices",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("kind", models.CharField(max_length=40)),
                ("labels", models.JSONField()),
                ("choices", models.JSONField()),
                ("chosen", models.DateTimeField()),
            ],
        ),
        migrations.AlterModelOptions(
            name="result",
            options={"ordering": ["number", "part"]},
        ),
        migrations.RemoveConstraint(
            model_name="result",
            name="one_result_a_row",
        ),
        migrations.AddField(
            model_name="result",
            name="latitude",
            field=models.FloatField(null=True),
        ),
        migrations.AddField(
            model_name="result",
            name="longitude",
            field=models.FloatField(null=True),
        ),
        migrations.AddField(
            model_name="result",
            name="notes",
            field=models.JSONField(default=list),
        ),
        migrations.AddField(
            model_name="result",
            name="part",
            field=models.PositiveSmallIntegerField(default=0),
        ),
        migrations.AddField(
            model_name="result",
            name="remark",
            field=models.CharField(
                blank=True,
                choices=[
                    ("already_protected", "Already Protected"),
                    ("likely_duplicate", "Likely Duplicate"),
                    ("please_check", "Please Check"),
                ],
                default="",
                max_length=20,
            ),
        ),
        migrations.AddField(
            model_name="result",
            name="site",
            field=models.JSONField(null=True),
        ),
        migrations.AddField(
            model_name="upload",
            name="choices",
            field=models.JSONField(default=dict),
        ),
        migrations.AddField(
            model_name="upload",
            name="reading",
            field=models.JSONField(default=dict),
        ),
        migrations.AddField(
            model_name="upload",
            name="skips_duplicates",
            field=models.BooleanField(default=False),
        ),
        migrations.AddField(
            model_name="upload",
            name="source",
            field=models.BinaryField(default=b""),
        ),
        migrations.AlterField(
            model_name="upload",
            name="stage",
            field=models.CharField(
                choices=[
                    ("unclear", "Unclear"),
                    ("checking", "Checking"),
                    ("checked", "Checked"),
                    ("saving", "Saving"),
                    ("saved", "Saved"),
                    ("stopped", "Stopped"),
                ],
                max_length=10,
            ),
        ),
        migrations.AddConstraint(
            model_name="result",
            constraint=models.UniqueConstraint(
                fields=("upload", "number", "part"), name="one_result_a_part"
            ),
        ),
        migrations.AddField(
            model_name="rememberedchoices",
            name="organisation",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE, to="organisations.organisation"
            ),
        ),
    ]
