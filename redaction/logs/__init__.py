"""Keep PHI out of logs.

The integrations are in `.middleware`, `.reports`, `.sentry` and `.structlog`.
"""

from redaction.logs.options import LogConfigError
from redaction.logs.process import (
    SanitizingFilter,
    get_sanitized_logger,
    install,
    sanitize,
    uninstall,
)
from redaction.logs.scope import sanitize_logs

__all__ = [
    "LogConfigError",
    "SanitizingFilter",
    "get_sanitized_logger",
    "install",
    "sanitize",
    "sanitize_logs",
    "uninstall",
]
