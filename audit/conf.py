"""The app's settings, read when they are used."""

from django.conf import settings
from django.core.exceptions import ImproperlyConfigured

NEW_KEY_HINT = 'Make one with: python -c "import secrets; print(secrets.token_urlsafe(32))"'


def key() -> str:
    secret = getattr(settings, "PHI_AUDIT_KEY", None)
    if not secret or not isinstance(secret, str):
        raise ImproperlyConfigured(f"PHI_AUDIT_KEY must be set to a secret text. {NEW_KEY_HINT}")
    return secret


def old_keys() -> list[str]:
    secrets = getattr(settings, "PHI_AUDIT_OLD_KEYS", None) or []
    if not isinstance(secrets, list | tuple) or not all(isinstance(s, str) and s for s in secrets):
        raise ImproperlyConfigured("PHI_AUDIT_OLD_KEYS must be a list of earlier audit keys.")
    return list(secrets)
