"""Tell a service that is away for now from a fault in the request or the code."""

import logging

from django.db import InterfaceError, OperationalError

from encryption.errors import KeyProviderUnavailableError

logger = logging.getLogger("phi.conversations")

RETRY_SECONDS = 5
_SERVICES = {
    OperationalError: "The database",
    InterfaceError: "The database",
    KeyProviderUnavailableError: "The key provider",
}


def report(error: BaseException) -> str | None:
    """If `error` means an outage, log it and return a sentence for the client."""
    for kind, service in _SERVICES.items():
        if isinstance(error, kind):
            logger.error("%s is unavailable: %s", service, type(error).__name__)
            return f"{service} is unavailable. Try again shortly."
    return None
