from django.conf import settings
from django.db import models
from records.models import Clinic


class Employment(models.Model):
    """The project's own idea of who works where."""

    user = models.OneToOneField(settings.AUTH_USER_MODEL, on_delete=models.CASCADE)
    clinic = models.ForeignKey(Clinic, on_delete=models.PROTECT)

    def __str__(self) -> str:
        return f"{self.user} at {self.clinic}"
