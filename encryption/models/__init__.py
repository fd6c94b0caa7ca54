from encryption.models.keys import EncryptionKey, IndexKey

__all__ = ["EncryptionKey", "IndexKey"]
