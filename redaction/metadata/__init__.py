"""Keep PHI out of the metadata that is stored beside a message or an audit event.

The validators for Django models and DRF serializers are in `.validators` and `.drf`.
"""

from redaction.metadata.entities import hash_entity_id, safe_result_summary
from redaction.metadata.errors import (
    InvalidMetadataError,
    MetadataError,
    MetadataLimitError,
    PHIDetectedError,
    SaltError,
)
from redaction.metadata.guard import validate_no_phi

__all__ = [
    "InvalidMetadataError",
    "MetadataError",
    "MetadataLimitError",
    "PHIDetectedError",
    "SaltError",
    "hash_entity_id",
    "safe_result_summary",
    "validate_no_phi",
]
