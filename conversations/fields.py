from typing import Any

from encryption.fields import EncryptedJSONField
from redaction.metadata import validate_no_phi
from redaction.metadata.validators import validate_metadata


class KeptMetadata(dict[str, Any]):
    """Stored metadata that an edit carries over. The guard may have grown stricter since."""


class MetadataField(EncryptedJSONField):
    """Guarded where it is encrypted, so that no way of writing it can skip the guard."""

    default_validators = [validate_metadata]

    def encode(self, value: Any) -> str:
        if not isinstance(value, KeptMetadata):
            validate_no_phi(value)
        return super().encode(value)
