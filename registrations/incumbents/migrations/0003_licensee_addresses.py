from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("incumbents", "0002_succession_and_additions"),
    ]

    operations = [
        migrations.CreateModel(
            name="CompleteService",
            fields=[
                ("service", models.CharField(max_length=4, primary_key=True, serialize=False)),
            ],
        ),
        migrations.AddField(
            model_name="licence",
            name="email",
            field=models.CharField(blank=True, default="", max_length=254),
        ),
    ]
