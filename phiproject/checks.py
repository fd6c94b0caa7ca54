"""What the site refuses to start with."""

from typing import Any

from django.conf import settings
from django.core import checks
from django.core.exceptions import ImproperlyConfigured

GENERATE = "Run `python -m phiproject.envfile .env` to generate the missing secrets."


@checks.register(checks.Tags.security)
def secret_key_is_set(**kwargs: Any) -> list[checks.CheckMessage]:
    try:
        settings.SECRET_KEY  # noqa: B018 - Django raises when it is empty
    except ImproperlyConfigured:
        return [checks.Error("SECRET_KEY is not set.", hint=GENERATE, id="phi_site.E001")]
    return []


@checks.register(checks.Tags.security, deploy=True)
def dev_keys_are_off(**kwargs: Any) -> list[checks.CheckMessage]:
    if not settings.PHI_ALLOW_DEV_KEYS:
        return []
    return [
        checks.Error(
            "PHI_ALLOW_DEV_KEYS is on: dev keys lie unprotected beside the data.",
            hint="Set AWS_KMS_KEY_ID or PHI_MASTER_KEYS, rewrap the keys, and turn it off.",
            id="phi_site.E002",
        )
    ]
