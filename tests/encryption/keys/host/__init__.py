"""A project with `encryption` as its only app of ours, for tests that start real processes."""

import os

if os.environ.get("CELERY_BROKER_URL"):
    from celery import Celery

    app = Celery("host")
    app.config_from_object("django.conf:settings", namespace="CELERY")
