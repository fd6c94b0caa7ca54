from django.db import models


class Visit(models.Model):
    patient_name = models.CharField(max_length=80)
    status = models.CharField(max_length=20)
    notes = models.TextField()
    billing = models.TextField()
