from django.db import models

from encryption.fields import EncryptedTextField
from encryption.models import EncryptedModel


class Clinic(models.Model):
    name = models.CharField(max_length=80)

    def __str__(self):
        return self.name


class Record(EncryptedModel):
    organization = models.ForeignKey(Clinic, on_delete=models.PROTECT)
    a = EncryptedTextField()
    b = EncryptedTextField()
    c = EncryptedTextField()
