"""Finds parameters that are stored beside SQL and bound to a sensitive column."""

import re
from collections.abc import Iterator
from itertools import count
from typing import Any

from redaction.metadata import sql
from redaction.metadata.values import holds_data

_PARAMETERS_KEY = re.compile(
    r"(?:(?:sql|query|statement|where|filter|bind|bound|named|positional|db)[_. -]?)?"
    r"(?:param(?:eter)?|arg(?:ument)?|bind(?:ing)?|value|var(?:iable)?|replacement)s",
    re.IGNORECASE,
)
# Quoted text and comments are matched only so that a `?` in them is passed over.
_PLACEHOLDER = re.compile(
    r"""'[^']*+'|"[^"]*+"|`[^`]*+`|--[^\n]*+|/\*(?s:.*?)(?:\*/|\Z)|%%
    | (?P<placeholder>%\((?P<keyword>\w++)\)s | (?<![\w:@])[:@$](?P<name>[^\W\d]\w*+)
        | (?:[$?]|(?<![\w:]):)(?P<number>\d{1,5}) | %s | \?)""",
    re.VERBOSE,
)
_MOST_PAIRINGS = 8


def bound_identifiers(container: Any, key: str) -> Iterator[str | int]:
    """Their keys or positions in `{"sql": sql, "params": [...]}` or `[sql, [...]]`."""
    if isinstance(container, dict):
        yield from _in_entries({str(name): value for name, value in container.items()})
    elif len(container) == 2:
        text, parameters = container
        is_pair = isinstance(parameters, (dict, list, tuple)) and _is_sql(text, key)
        if is_pair and _binds_identifier(text, parameters):
            yield 1


def _in_entries(entries: dict[str, Any]) -> Iterator[str]:
    holders = [name for name in entries if _PARAMETERS_KEY.fullmatch(name)]
    statements = [text for name, text in entries.items() if holders and _is_sql(text, name)]
    if len(holders) * len(statements) <= _MOST_PAIRINGS:
        for name in holders:
            if any(_binds_identifier(text, entries[name]) for text in statements):
                yield name
    # To try each with each would take quadratic time, so any value counts for any placeholder.
    elif any(_binds_identifier(text, "any") for text in statements):
        yield from (name for name in holders if holds_data(entries[name]))


def _is_sql(value: object, key: str) -> bool:
    return isinstance(value, str) and sql.looks_like_sql(value, key) and _has_placeholder(value)


def _has_placeholder(text: str) -> bool:
    return any(match["placeholder"] for match in _PLACEHOLDER.finditer(text))


def _binds_identifier(text: str, parameters: Any) -> bool:
    """Write a literal for each parameter that holds data, and judge that as any other SQL."""
    if not holds_data(parameters):
        return False
    literals = _literals(parameters)
    # Where a list does not line up with the placeholders, any of its values may be the one.
    unmatched = "NULL" if isinstance(parameters, dict) else "1"
    positions = count(1)

    def bind(match: re.Match[str]) -> str:
        if not match["placeholder"]:
            return match[0]
        position = match["number"] or str(next(positions))
        return f" {literals.get(match['keyword'] or match['name'] or position, unmatched)} "

    return sql.compares_identifier(_PLACEHOLDER.sub(bind, text))


def _literals(parameters: Any) -> dict[str, str]:
    """A stand-in for each parameter, by its name or its position from 1."""
    if isinstance(parameters, dict):
        values = {str(name).lstrip(":@$"): value for name, value in parameters.items()}
    elif isinstance(parameters, (list, tuple)):
        values = {str(position): value for position, value in enumerate(parameters, 1)}
    else:
        return {}
    return {name: _literal(value) for name, value in values.items()}


def _literal(value: object) -> str:
    literal = "1" if holds_data(value) else "NULL"
    return f"({literal})" if isinstance(value, (list, tuple)) else literal
