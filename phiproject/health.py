"""`/healthz`: whether the database, the broker and the key provider answer, and nothing more."""

from django.conf import settings
from django.db import Error, connection
from django.http import HttpRequest, JsonResponse
from django.views.decorators.http import require_safe

from conversations.outages import RETRY_SECONDS
from encryption.providers import key_provider_is_reachable
from phiproject.celery import app


def _database_answers() -> bool:
    try:
        with connection.cursor() as cursor:
            cursor.execute("SELECT 1")
    except Error:
        return False
    return True


def _broker_answers() -> bool:
    try:
        with app.connection_for_write(settings.CELERY_BROKER_URL, connect_timeout=2) as broker:
            broker.ensure_connection(max_retries=0)
    except Exception:  # Each transport raises errors of its own.
        return False
    return True


@require_safe
def healthz(request: HttpRequest) -> JsonResponse:
    words = {True: "ok", False: "down"}
    parts = {
        "database": words[_database_answers()],
        "broker": words[_broker_answers()] if settings.CELERY_BROKER_URL else "not used",
        "key_provider": words[key_provider_is_reachable()],
    }
    if "down" in parts.values():
        headers = {"Retry-After": str(RETRY_SECONDS)}
        return JsonResponse({"status": "down", **parts}, status=503, headers=headers)
    return JsonResponse({"status": "ok", **parts})
