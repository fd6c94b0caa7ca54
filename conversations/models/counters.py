from django.db import models


class RateCounter(models.Model):
    """Uses of something within a window. It is a table so that all processes share it."""

    name = models.CharField(primary_key=True, max_length=100)
    used = models.PositiveIntegerField()
    ends = models.BigIntegerField(help_text="The window's end, in seconds since 1970.")
