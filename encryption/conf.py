"""The app's settings, read when they are used."""

from collections.abc import Callable, Iterable
from typing import Any

from django.conf import settings
from django.http import HttpRequest
from django.utils.module_loading import import_string

from encryption.errors import ConfigurationError

MAX_BATCH_SIZE = 10_000


def _list(name: str) -> list[str]:
    value = getattr(settings, name, None) or []
    if isinstance(value, str):
        value = value.split(",")
    if not isinstance(value, list | tuple) or not all(isinstance(item, str) for item in value):
        raise ConfigurationError(f"{name} must be a list of strings.")
    return [item.strip() for item in value if item.strip()]


def _number(name: str, default: float, low: float, high: float) -> float:
    value = getattr(settings, name, default)
    if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high:
        raise ConfigurationError(f"{name} must be a number from {low:,} to {high:,}.")
    return value


class Settings:
    @property
    def AWS_KMS_KEY_ID(self) -> str | None:
        return getattr(settings, "AWS_KMS_KEY_ID", None) or None

    @property
    def AWS_KMS_REGION(self) -> str | None:
        return getattr(settings, "AWS_KMS_REGION", None) or None

    @property
    def PHI_MASTER_KEYS(self) -> list[str]:
        return _list("PHI_MASTER_KEYS")

    @property
    def PHI_KEY_PROVIDERS(self) -> list[str]:
        return _list("PHI_KEY_PROVIDERS")

    @property
    def PHI_ALLOW_DEV_KEYS(self) -> bool:
        value = getattr(settings, "PHI_ALLOW_DEV_KEYS", False)
        # The string "False", straight from os.environ, must not switch dev keys on.
        if value not in (True, False, None):
            raise ConfigurationError("PHI_ALLOW_DEV_KEYS must be True or False.")
        return bool(value)

    @property
    def PHI_KEY_CACHE_SECONDS(self) -> float:
        return _number("PHI_KEY_CACHE_SECONDS", 300, 0, 86_400)

    @property
    def PHI_KEY_ROTATION_DAYS(self) -> float:
        return _number("PHI_KEY_ROTATION_DAYS", 365, 0, 36_500)

    @property
    def PHI_BATCH_SIZE(self) -> int:
        return int(_number("PHI_BATCH_SIZE", 100, 1, MAX_BATCH_SIZE))

    @property
    def PHI_JOB_LEASE_SECONDS(self) -> float:
        return _number("PHI_JOB_LEASE_SECONDS", 60, 1, 86_400)

    @property
    def PHI_DATA_DATABASES(self) -> list[str]:
        aliases = _list("PHI_DATA_DATABASES")
        if not set(aliases) <= set(settings.DATABASES):
            raise ConfigurationError("PHI_DATA_DATABASES names an alias that is not in DATABASES.")
        return aliases

    @property
    def PHI_KEY_ADMIN_ORGANIZATIONS(self) -> Callable[[HttpRequest], Iterable[Any]] | None:
        path = getattr(settings, "PHI_KEY_ADMIN_ORGANIZATIONS", None)
        try:
            return import_string(path) if path else None
        except (ImportError, AttributeError) as error:
            raise ConfigurationError(
                f"PHI_KEY_ADMIN_ORGANIZATIONS must be the dotted path of a function: {error}"
            ) from error


conf = Settings()
