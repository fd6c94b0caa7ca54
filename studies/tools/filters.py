"""A model's conditions, as data: all must hold, and none may be aimed at a few people."""

import math
import operator
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from studies.bundle import Kind
from studies.errors import ToolError
from studies.tools.view import View

MAX_CONDITIONS = 8
MAX_VALUES = 100
_NUMBERS = (Kind.NUMBER, Kind.AGE, Kind.YEAR, Kind.BIRTH_YEAR)
_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
OPERATORS = ("=", "!=", *_ORDERINGS, "in", "contains", "missing", "present")


@dataclass(frozen=True)
class Selection:
    """`rows` meet every condition. `context` meets those that are not on a sensitive column."""

    rows: pl.DataFrame
    context: pl.DataFrame
    sensitive: frozenset[str]


def select(view: View, where: Any) -> Selection | None:
    """The rows that `where` asks for, or None if a condition tells a few people from the rest."""
    where = [] if where is None else where
    if not isinstance(where, list | tuple) or len(where) > MAX_CONDITIONS:
        raise ToolError(f"where is a list of at most {MAX_CONDITIONS} conditions.")
    conditions = [_condition(view, condition) for condition in where]
    # Each is judged alone, on the whole table. Were only their combination judged, a refusal of
    # "has HIV and does not earn 48,213" would show that the one who earns that has HIV.
    if not all(view.conditions.admit(view.rows_of(view.frame.filter(t))) for _, t in conditions):
        return None
    rows = context = view.frame
    for name, test in conditions:
        rows = rows.filter(test)
        if name not in view.sensitive:
            context = context.filter(test)
    return Selection(rows, context, frozenset(n for n, _ in conditions if n in view.sensitive))


def _condition(view: View, condition: Any) -> tuple[str, pl.Expr]:
    if not isinstance(condition, Mapping) or not condition.keys() <= {"column", "op", "value"}:
        raise ToolError("A condition has a column, an op and a value.")
    name = view.selector(condition.get("column")).name
    op, value = condition.get("op", "="), condition.get("value")
    if op not in OPERATORS:
        raise ToolError(f"op is one of: {', '.join(OPERATORS)}.")
    if op in ("missing", "present"):
        return name, pl.col(name).is_null() if op == "missing" else pl.col(name).is_not_null()
    values = list(value) if op == "in" and isinstance(value, list | tuple) else [value]
    if not 0 < len(values) <= MAX_VALUES or not all(
        isinstance(v, str | int | float) for v in values
    ):
        raise ToolError(f'A value is a text or a number; "in" takes a list of up to {MAX_VALUES}.')
    texts = [str(each).encode(errors="replace").decode() for each in values]
    return name, _comparison(view, name, op, texts)


def _comparison(view: View, name: str, op: str, texts: list[str]) -> pl.Expr:
    kind = view.kind(name)
    cells: pl.Expr
    wanted: list[Any]
    if kind is Kind.BAND and (op not in ("=", "!=", "in") or any(t.isdigit() for t in texts)):
        raise ToolError('This column is in bands. Use =, != or "in" with bands such as "30-34".')
    if kind is Kind.DATE and op in _ORDERINGS:
        raise ToolError("These dates are kept as they were spelled, and cannot be ordered.")
    if op == "contains":
        return pl.col(name).str.to_lowercase().str.contains(texts[0].lower(), literal=True)
    if kind in _NUMBERS:
        cells, wanted = view.number(name), [_number(text) for text in texts]
    elif kind is Kind.SHIFTED_DATE:
        if not all(
            re.fullmatch(r"\d{4}(-\d\d){0,2}", t) and len(t) == len(texts[0]) for t in texts
        ):
            raise ToolError("A date is written as YYYY, YYYY-MM or YYYY-MM-DD.")
        cells, wanted = pl.col(name).str.head(len(texts[0])), texts
    elif op in _ORDERINGS:
        cells, wanted = view.number(name), [_number(texts[0])]
    else:
        cells, wanted = pl.col(name).str.to_lowercase(), [text.lower() for text in texts]
    if op in _ORDERINGS:
        return _ORDERINGS[op](cells, pl.lit(wanted[0]))
    return ~cells.is_in(wanted) if op == "!=" else cells.is_in(wanted)


def _number(text: str) -> float:
    try:
        value = float(text.lstrip("<=").rstrip("+"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ToolError("This comparison needs a number.")
    return value
