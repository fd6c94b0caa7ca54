"""What publishing, planning and verifying return."""

from dataclasses import dataclass
from pathlib import Path

from studies.bundle import Posture


@dataclass(frozen=True)
class Publication:
    bundle: Path
    report: Path
    posture: Posture
    statement: str
    """What the posture does and does not establish."""
    rows: dict[str, int]
    """By table."""
    warnings: tuple[str, ...]
    unchanged: bool
    """Nothing had changed since the last run, so nothing was written."""
    key_is_new: bool = False


@dataclass(frozen=True)
class Planned:
    path: Path
    tables: int
    columns: int
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Verification:
    outputs: int
    inputs: int
    """How many files of each were checked."""
    faults: tuple[str, ...]

    @property
    def ok(self) -> bool:
        return not self.faults
