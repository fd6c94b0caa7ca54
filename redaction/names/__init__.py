"""Finds people, towns and care facilities by word lists, capitals and context."""

from .detector import NameDetector
from .mentions import used_as_name

__all__ = ["NameDetector", "used_as_name"]
