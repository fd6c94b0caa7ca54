"""What a user can say about a file that does not say it itself."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    encoding: str | None = None
    separator: str | None = None
    header_row: int | None = None
    skip: bool = False
