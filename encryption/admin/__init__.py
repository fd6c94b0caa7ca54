"""Admin pages for keys and re-encryption jobs."""

from encryption.admin.jobs import ReencryptionJobAdmin
from encryption.admin.keys import EncryptionKeyAdmin

__all__ = ["EncryptionKeyAdmin", "ReencryptionJobAdmin"]
