"""Measure the k that a published table reaches."""

from dataclasses import dataclass

import polars as pl


@dataclass(frozen=True)
class Anonymity:
    k: int
    classes: int
    in_small_classes: int
    """How many subjects, or rows in a table without subjects, are in a class of fewer than k."""


class ClassCounter:
    """Counts subjects per combination of quasi-identifiers. A missing value is a value."""

    def __init__(self) -> None:
        self._parts: list[pl.DataFrame] = []
        self._merged = 0

    def add(self, quasi: pl.DataFrame, subjects: pl.Series | None) -> None:
        if subjects is None:
            part = quasi.with_columns(who=pl.lit(0, pl.UInt64)).group_by(pl.all()).len()
        else:
            part = quasi.with_columns(who=subjects.hash()).unique()
            part = part.with_columns(len=pl.lit(0, pl.UInt32))
        self._parts.append(part)
        if sum(part.height for part in self._parts) > 2 * self._merged + 100_000:
            self._merged = self._merge().height

    def result(self, wanted: int) -> Anonymity | None:
        if not self._parts:
            return None
        classes = self._merge().group_by(pl.exclude("who", "len"))
        sizes = classes.agg(pl.col("len").clip(1).sum())["len"]
        return Anonymity(sizes.sort()[0], len(sizes), int(sizes.filter(sizes < wanted).sum()))

    def _merge(self) -> pl.DataFrame:
        merged = pl.concat(self._parts).group_by(pl.exclude("len")).agg(pl.col("len").sum())
        self._parts = [merged]
        return merged
