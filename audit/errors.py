class AuditError(Exception):
    """An event cannot be recorded, or a checkpoint cannot be written or read."""
