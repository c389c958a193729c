from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("fcc", "0001_initial"),
    ]

    operations = [
        migrations.AlterField(
            model_name="run",
            name="source",
            field=models.CharField(
                blank=True,
                choices=[
                    ("eas", "Certified devices (EAS)"),
                    ("lms", "TV stations (LMS)"),
                    ("uls", "Licenses and links (ULS)"),
                    ("wavedb", "WaveDB's export"),
                    ("terrain", "Terrain"),
                ],
                max_length=10,
            ),
        ),
    ]
