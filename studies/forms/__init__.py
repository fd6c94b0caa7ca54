"""A study's PDF forms: their questions, read by a model from redacted text, or as reviewed."""

from studies.forms.publishing import FormsReport, fingerprint, publish_forms
from studies.forms.snapshot import SnapshotError, restore_snapshot, save_snapshot

__all__ = [
    "FormsReport",
    "SnapshotError",
    "fingerprint",
    "publish_forms",
    "restore_snapshot",
    "save_snapshot",
]
