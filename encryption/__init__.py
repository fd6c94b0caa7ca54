"""Encrypted model fields with a key for each organization."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from encryption.errors import EncryptionError

if TYPE_CHECKING:
    from encryption.conversion import encrypt_existing_data
    from encryption.reencryption import reencrypt_organization_data
    from encryption.rotation import rotate_organization_key
    from encryption.values import decrypt_value, encrypt_value, ensure_organization_keys

__all__ = [
    "EncryptionError",
    "decrypt_value",
    "encrypt_existing_data",
    "encrypt_value",
    "ensure_organization_keys",
    "reencrypt_organization_data",
    "rotate_organization_key",
]

# These need the models, and Django imports this package before it can load any.
_MODULES = {
    "decrypt_value": "values",
    "encrypt_existing_data": "conversion",
    "encrypt_value": "values",
    "ensure_organization_keys": "values",
    "reencrypt_organization_data": "reencryption",
    "rotate_organization_key": "rotation",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
