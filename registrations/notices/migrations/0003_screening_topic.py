from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("notices", "0002_refusedmessage"),
    ]

    operations = [
        migrations.AlterField(
            model_name="outboxitem",
            name="topic",
            field=models.CharField(
                choices=[
                    ("mail", "Mail"),
                    ("journal_grew", "Journal Grew"),
                    ("imported", "Imported"),
                    ("screening", "Screening"),
                    ("follow_up", "Follow Up"),
                ],
                max_length=30,
            ),
        ),
    ]
