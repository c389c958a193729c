from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("incumbents", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="UnoutlinedLicensee",
            fields=[
                ("name", models.CharField(max_length=200, primary_key=True, serialize=False)),
                ("blocks", models.CharField(max_length=7)),
            ],
        ),
        migrations.AddField(
            model_name="correction",
            name="overtaken",
            field=models.JSONField(default=list),
        ),
        migrations.AddField(
            model_name="correction",
            name="unlisted",
            field=models.BooleanField(default=False),
        ),
        migrations.AddField(
            model_name="dataset",
            name="departures",
            field=models.JSONField(default=list),
        ),
        migrations.AddField(
            model_name="dataset",
            name="guests",
            field=models.JSONField(default=list),
        ),
        migrations.AlterField(
            model_name="correction",
            name="source_row",
            field=models.JSONField(null=True),
        ),
    ]
