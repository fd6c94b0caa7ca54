"""A whole host project in one file, whose only protection is the line in LOGGING."""

import os

from celery import Celery
from django.conf import settings
from django.core.wsgi import get_wsgi_application

settings.configure(
    SECRET_KEY="test",
    ALLOWED_HOSTS=["127.0.0.1"],
    ROOT_URLCONF="tests.redaction.logs.views",
    LOGGING={
        "version": 1,
        "disable_existing_loggers": False,
        "filters": {"phi": {"()": "redaction.logs.SanitizingFilter"}},
    },
)
application = get_wsgi_application()
celery = Celery(broker=os.environ.get("HOST_BROKER"))


@celery.task(name="echo")
def echo(value, fail=False):
    print("printed", value)
    if fail:
        raise ValueError(value)
    return {"last_name": "ode", "value": value}
