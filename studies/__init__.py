"""De-identify a study's tables and forms, and guard all that a model reads from them."""

from studies.errors import StudyError, ZoneViolationError

__all__ = ["StudyError", "ZoneViolationError"]
