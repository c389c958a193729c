from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("incumbents", "0002_guests_departures_and_additions"),
    ]

    operations = [
        migrations.CreateModel(
            name="UnoutlinedLicensee",
            fields=[
                ("name", models.CharField(max_length=200, primary_key=True, serialize=False)),
                ("blocks", models.CharField(max_length=7)),
            ],
        ),
    ]
