"""The site's Celery app: `celery -A phiproject worker` and `celery -A phiproject beat`."""

import os

from celery import Celery

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "phiproject.settings")

app = Celery("phiproject")
# Otherwise it is the current app only in the thread that imported it.
app.set_default()
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
