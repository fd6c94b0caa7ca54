"""System checks of the redaction app."""

from typing import Any

from django.conf import settings
from django.core.checks import CheckMessage, Error, Tags, Warning, register

from redaction.logs import LogConfigError, patternfile, process
from redaction.logs.options import Options
from redaction.metadata.entities import SALT_HINT, entity_salt
from redaction.metadata.errors import SaltError

_STRONG_SALT_LENGTH = 16


@register(Tags.security)
def check_salt(**kwargs: Any) -> list[CheckMessage]:
    try:
        salt = entity_salt()
    except SaltError as error:
        problem = str(error).removesuffix(SALT_HINT).strip()
        return [Error(problem, hint=SALT_HINT, id="phi_redaction.E001")]
    if len(salt) < _STRONG_SALT_LENGTH:
        problem = "ENTITY_HASH_SALT is short enough to guess, and its hashes could be reversed."
        return [Warning(problem, hint=SALT_HINT, id="phi_redaction.W001")]
    return []


@register(Tags.security)
def check_log_options(**kwargs: Any) -> list[CheckMessage]:
    try:
        patternfile.load(Options.load().pattern_file)
    except LogConfigError as error:
        hint = "Correct the PHI_LOG_* setting, or the line of the pattern file, that is named."
        return [Error(str(error), hint=hint, id="phi_redaction.E002")]
    return []


@register(Tags.security, deploy=True)
def check_logs_are_protected(**kwargs: Any) -> list[CheckMessage]:
    messages: list[CheckMessage] = []
    if not process.is_installed():
        hint = 'Add {"phi": {"()": "redaction.logs.SanitizingFilter"}} to LOGGING["filters"].'
        messages.append(Warning("Logs are not sanitized.", hint=hint, id="phi_redaction.W002"))
    if settings.DEFAULT_EXCEPTION_REPORTER == "django.views.debug.ExceptionReporter":
        messages.append(
            Warning(
                "Error reports can show variables, request data and ENTITY_HASH_SALT.",
                hint='Set DEFAULT_EXCEPTION_REPORTER = "redaction.logs.reports.ExceptionReporter".',
                id="phi_redaction.W003",
            )
        )
    return messages
