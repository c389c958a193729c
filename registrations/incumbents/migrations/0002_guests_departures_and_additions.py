from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("incumbents", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="correction",
            name="overtaken",
            field=models.JSONField(default=list),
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
