"""gunicorn's settings: `gunicorn -c python:phiproject.gunicorn`."""

import logging
import os
import re

wsgi_app = "phiproject.wsgi"
bind = os.environ.get("BIND", "127.0.0.1:8000")
preload_app = True
workers = int(os.environ.get("WEB_CONCURRENCY", 2))
# More threads than the door lets wait for a model, so that a slow one leaves threads for the rest.
worker_class = "gthread"
threads = int(os.environ.get("WEB_THREADS", 16))
control_socket_disable = True

_INVALID_REQUEST = re.compile(r"Invalid request from ip=\S*: [\w -]*")


def _without_request_bytes(record: logging.LogRecord) -> bool:
    # gunicorn quotes what it cannot parse. After too short a Content-Length, that is the body.
    if match := _INVALID_REQUEST.match(record.getMessage()):
        record.msg, record.args = match[0], ()
    return True


def on_starting(server: object) -> None:
    logging.getLogger("gunicorn.error").addFilter(_without_request_bytes)
