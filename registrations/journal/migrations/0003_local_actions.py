import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("journal", "0002_in_service"),
    ]

    operations = [
        migrations.CreateModel(
            name="LocalAction",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("administrator", models.CharField(max_length=4)),
                ("at", models.DateTimeField(db_index=True, default=django.utils.timezone.now)),
                ("role", models.CharField(max_length=40)),
                ("actor", models.CharField(blank=True, max_length=254)),
                ("record_type", models.CharField(max_length=40)),
                ("record_id", models.CharField(max_length=254)),
                ("action", models.CharField(max_length=100)),
                ("reason", models.TextField(blank=True)),
            ],
        ),
    ]
