import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("equipment", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="StatusMeaning",
            fields=[
                ("status", models.CharField(max_length=40, primary_key=True, serialize=False)),
                (
                    "meaning",
                    models.CharField(
                        choices=[
                            ("granted", "It certifies the device"),
                            ("revoked", "It ends the device's certification"),
                            ("unchanged", "It leaves the device as it was"),
                        ],
                        max_length=10,
                    ),
                ),
                ("reason", models.CharField(max_length=500)),
                ("recorded", models.DateTimeField(default=django.utils.timezone.now)),
            ],
        ),
    ]
