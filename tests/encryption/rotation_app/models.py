import uuid

from django.db import models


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
