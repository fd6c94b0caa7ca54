"""Reads a long text a block at a time, so that memory does not grow with it."""

from collections.abc import Callable

from ..findings import Finding

_MARGIN = 400  # characters; more than any name and its context


def find_in_blocks(find: Callable[[str], list[Finding]], text: str, size: int) -> list[Finding]:
    """Each block is read with a margin on both sides, and owns the findings that start in it."""
    if len(text) <= size:
        return find(text)
    findings = []
    for start in range(0, len(text), size):
        origin = max(0, start - _MARGIN)
        for each in find(text[origin : start + size + _MARGIN]):
            if start <= origin + each.start < start + size:
                findings.append(each.at(origin + each.start, origin + each.end))
    return findings
