"""One sanitized log line for each request."""

import logging
import time
from collections.abc import Callable
from typing import Any

from asgiref.sync import iscoroutinefunction, markcoroutinefunction
from django.http import HttpRequest, HttpResponseBase

from redaction.logs.process import get_sanitized_logger

__all__ = ["RequestLogMiddleware"]


class RequestLogMiddleware:
    """Logs method, path, query, status and duration to `phi.request`. Never a body or a header."""

    sync_capable = True
    async_capable = True

    def __init__(self, get_response: Callable[[HttpRequest], Any]) -> None:
        self._get_response = get_response
        self._logger = get_sanitized_logger("phi.request")
        self._is_async = iscoroutinefunction(get_response)
        if self._is_async:
            markcoroutinefunction(self)

    def __call__(self, request: HttpRequest) -> Any:
        if self._is_async:
            return self._call_async(request)
        started = time.perf_counter()
        return self._log(request, self._get_response(request), started)

    async def _call_async(self, request: HttpRequest) -> HttpResponseBase:
        started = time.perf_counter()
        return self._log(request, await self._get_response(request), started)

    def _log(
        self, request: HttpRequest, response: HttpResponseBase, started: float
    ) -> HttpResponseBase:
        if self._logger.isEnabledFor(logging.INFO):
            status, duration = response.status_code, (time.perf_counter() - started) * 1000
            self._logger.info(
                "%s %s %d %.1f ms",
                request.method,
                request.get_full_path(),  # Percent-encoded, so a path cannot forge a line.
                status,
                duration,
                extra={"status_code": status, "duration_ms": round(duration, 1)},
            )
        return response
