"""Keys stored as they are, for development."""

import pybase64

from encryption.cipher import generate_key
from encryption.conf import conf
from encryption.errors import ConfigurationError
from encryption.providers.base import Context, decode_wrapped


class DevProvider:
    name = "dev"

    def __init__(self) -> None:
        if not conf.PHI_ALLOW_DEV_KEYS:
            raise ConfigurationError(
                'Unwrapped "dev:" keys are refused, because PHI_ALLOW_DEV_KEYS is false. To keep '
                "their data, set it to True for one run of `manage.py rewrap_keys`, with "
                "AWS_KMS_KEY_ID or PHI_MASTER_KEYS set."
            )

    def generate(self, context: Context) -> tuple[bytes, str]:
        key = generate_key()
        return key, self.wrap(key, context)

    def wrap(self, key: bytes, context: Context) -> str:
        return pybase64.b64encode_as_string(key)

    def unwrap(self, wrapped: str, context: Context) -> bytes:
        return decode_wrapped(wrapped)
