from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("orders", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="receipt",
            name="party",
            field=models.JSONField(null=True),
        ),
        migrations.AlterField(
            model_name="order",
            name="kind",
            field=models.CharField(
                choices=[
                    ("no_channels", "No channels for a device"),
                    ("remove", "Removal of a record"),
                    ("close_channels", "Channels closed in an area"),
                    ("bar_party", "Bar on a party"),
                    ("hide_details", "Personal details hidden"),
                    ("lift", "Lifting of a directive"),
                    ("decide", "Decision on the docket"),
                ],
                max_length=20,
            ),
        ),
    ]
