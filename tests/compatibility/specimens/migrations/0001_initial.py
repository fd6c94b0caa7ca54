import uuid

import django.db.models.deletion
from django.db import migrations, models

import encryption.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("phi_conversations", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Specimen",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                (
                    "text",
                    encryption.fields.EncryptedTextField(
                        bind_to_row=True, label="specimens.specimen.text"
                    ),
                ),
                ("char", encryption.fields.EncryptedCharField(max_length=11)),
                (
                    "char_index",
                    encryption.fields.BlindIndexField(
                        label="specimens.specimen.char_index", source="char"
                    ),
                ),
                ("email", encryption.fields.EncryptedEmailField(max_length=254)),
                (
                    "email_index",
                    encryption.fields.BlindIndexField(
                        case_insensitive=True,
                        label="specimens.specimen.email_index",
                        source="email",
                    ),
                ),
                ("json", encryption.fields.EncryptedJSONField()),
                ("date", encryption.fields.EncryptedDateField()),
                ("moment", encryption.fields.EncryptedDateTimeField()),
                ("integer", encryption.fields.EncryptedIntegerField()),
                (
                    "decimal",
                    encryption.fields.EncryptedDecimalField(decimal_places=2, max_digits=6),
                ),
                ("boolean", encryption.fields.EncryptedBooleanField()),
                ("binary", encryption.fields.EncryptedBinaryField()),
                (
                    "organization",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        to="phi_conversations.organization",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
    ]
