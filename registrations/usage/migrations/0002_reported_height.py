from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("usage", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="ReportedHeight",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("registration", models.CharField(db_index=True, max_length=64)),
                ("latitude", models.FloatField()),
                ("longitude", models.FloatField()),
                ("height_m", models.FloatField()),
            ],
        ),
    ]
