"""The errors of the redactor. Their messages never hold the text that was searched."""


class RedactionError(Exception):
    """Text could not be redacted or restored safely."""


class PatternError(RedactionError, ValueError):
    """A pattern, a pattern file or an option of a Redactor is wrong."""


class VaultError(RedactionError, ValueError):
    """A stored vault cannot be read."""
