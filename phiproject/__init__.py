"""The ready-to-run site."""

from phiproject.celery import app as celery_app

__all__ = ["celery_app"]
