from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("journal", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="state",
            name="in_service",
            field=models.BooleanField(default=False),
        ),
    ]
