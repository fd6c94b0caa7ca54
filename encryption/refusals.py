"""The errors of encrypted fields. Each is also what Django raises in its place."""

from django.core.exceptions import FieldError
from django.db import IntegrityError

from encryption.errors import EncryptionError


class UnsupportedQueryError(EncryptionError, FieldError):
    """The database would have to read, compare or copy ciphertext."""


class InvalidValueError(EncryptionError, ValueError):
    """The field cannot hold the value."""


class IncompleteIndexError(EncryptionError):
    """A search could miss rows, because they are not in the blind index yet."""


class ConversionError(EncryptionError, IntegrityError):
    """A column holds rows that do not fit its new definition."""
