"""System checks of the redaction app."""

from typing import Any

from django.core.checks import CheckMessage, Error, Tags, Warning, register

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
