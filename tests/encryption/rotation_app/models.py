import uuid

from django.db import models

from encryption.fields import (
    BlindIndexField,
    EncryptedCharField,
    EncryptedJSONField,
    EncryptedTextField,
)
from encryption.models import EncryptedModel


class Practice(models.Model):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    name = models.CharField(max_length=80)

    def __str__(self):
        return self.name


class Visible(models.Manager):
    def get_queryset(self):
        return super().get_queryset().filter(hidden=False)


class Chart(EncryptedModel):
    organization = models.ForeignKey(Practice, on_delete=models.CASCADE)
    note = EncryptedTextField()
    data = EncryptedJSONField(null=True)
    hidden = models.BooleanField(default=False)
    changed_at = models.DateTimeField(auto_now=True)

    objects = Visible()


class Letter(EncryptedModel):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    organization = models.ForeignKey(Practice, on_delete=models.CASCADE)
    body = EncryptedTextField(bind_to_row=True, label="letter.body")


class Member(EncryptedModel):
    organization = models.ForeignKey(Practice, on_delete=models.CASCADE)
    ssn = EncryptedCharField(max_length=11)
    ssn_index = BlindIndexField(source="ssn")


class Legacy(EncryptedModel):
    organization = models.ForeignKey(Practice, on_delete=models.CASCADE)
    note = EncryptedTextField(allow_plaintext=True)


class Plain(models.Model):
    organization = models.CharField(max_length=40)
    text = models.TextField(null=True)

    class Meta:
        ordering = ["-text"]


class PlainChild(Plain):
    extra = models.TextField()


class PlainPair(models.Model):
    pk = models.CompositePrimaryKey("number", "token")
    number = models.IntegerField()
    token = models.UUIDField(default=uuid.uuid4)
    organization = models.UUIDField()
    text = models.TextField()
