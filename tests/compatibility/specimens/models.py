import uuid

from django.db import models

from encryption import fields
from encryption.models import EncryptedModel


class Specimen(EncryptedModel):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    organization = models.ForeignKey("phi_conversations.Organization", models.PROTECT)
    text = fields.EncryptedTextField(bind_to_row=True)
    char = fields.EncryptedCharField(max_length=11)
    char_index = fields.BlindIndexField(source="char")
    email = fields.EncryptedEmailField()
    email_index = fields.BlindIndexField(source="email", case_insensitive=True)
    json = fields.EncryptedJSONField()
    date = fields.EncryptedDateField()
    moment = fields.EncryptedDateTimeField()
    integer = fields.EncryptedIntegerField()
    decimal = fields.EncryptedDecimalField(max_digits=6, decimal_places=2)
    boolean = fields.EncryptedBooleanField()
    binary = fields.EncryptedBinaryField()
