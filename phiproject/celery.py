"""The site's Celery app: `celery -A phiproject worker` and `celery -A phiproject beat`."""

import os

from celery import Celery

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "phiproject.settings")

app = Celery("phiproject")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
