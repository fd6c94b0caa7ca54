from encryption.models.base import EncryptedModel
from encryption.models.jobs import ReencryptionJob
from encryption.models.keys import EncryptionKey, IndexKey

__all__ = ["EncryptedModel", "EncryptionKey", "IndexKey", "ReencryptionJob"]
