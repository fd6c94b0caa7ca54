"""Parses SQL with sqlglot, in bounded time and without the text reaching a log or an error."""

import logging
from contextvars import ContextVar
from functools import cache
from typing import Any

_DIALECTS = ("postgres", "mysql", "tsql")
_LONGEST = 20_000  # characters
# A query takes well under a step for each character. Nested calls such as `DATE(DATE(...))` make
# the parser backtrack, and each level doubles its steps.
_SPARE_STEPS = 200

# sqlglot logs the text of a statement that it does not understand.
_parsing: ContextVar[bool] = ContextVar("parsing_sql", default=False)
logging.getLogger("sqlglot").addFilter(lambda record: not _parsing.get())


class _OutOfStepsError(Exception):
    pass


def parse(text: str) -> list[Any] | None:
    """The statements of a text, or None if no dialect reads it with reasonable effort."""
    if len(text) > _LONGEST:
        return None
    import sqlglot  # A tenth of a second, which metadata without SQL should not pay.

    token = _parsing.set(True)
    try:
        for name in _DIALECTS:
            dialect = sqlglot.Dialect.get_or_raise(name)
            try:
                parser = _bounded(dialect.parser_class)(dialect=dialect)
                parser.steps_left = len(text) + _SPARE_STEPS
                statements = [s for s in parser.parse(dialect.tokenize(text), text) if s]
            except (_OutOfStepsError, RecursionError):
                break
            except Exception:  # Any of sqlglot's errors may quote the text.
                continue
            if not any(statement.find(sqlglot.exp.Command) for statement in statements):
                return statements
        return None
    finally:
        _parsing.reset(token)


@cache
def _bounded(parser_class: Any) -> Any:
    """The parser with a limit on its steps, through a private method that every move takes.

    The public `max_nodes` is no substitute: `STRUCT(STRUCT(...))` backtracks without making nodes.
    """

    class BoundedParser(parser_class):
        steps_left = 0

        def _advance(self, times: int = 1) -> None:
            self.steps_left -= 1
            if self.steps_left < 0:
                raise _OutOfStepsError
            super()._advance(times)

    return BoundedParser
