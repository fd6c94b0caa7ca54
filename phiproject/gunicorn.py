"""gunicorn's settings: `gunicorn -c python:phiproject.gunicorn`."""

import os

wsgi_app = "phiproject.wsgi"
bind = os.environ.get("BIND", "127.0.0.1:8000")
preload_app = True
workers = int(os.environ.get("WEB_CONCURRENCY", 2))
# More threads than the door lets wait for a model, so that a slow one leaves threads for the rest.
worker_class = "gthread"
threads = int(os.environ.get("WEB_THREADS", 16))
