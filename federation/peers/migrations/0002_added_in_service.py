from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("peers", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="peer",
            name="added_in_service",
            field=models.BooleanField(default=False),
        ),
    ]
