"""A table as the tools see it: without provenance, and with ages and birth years in bands."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from studies.bundle import Bundle, Column, Kind, Table, dataset_path
from studies.errors import ToolError
from studies.gates.differences import Ledger, Neighbours, Population
from studies.zones import Zones

# The view's own columns. No tool accepts them, since they are not in `columns`.
ROW, PERSON = "\0row", "\0person"
BAND_WIDTH = 5
EITHER_COMMA = r"^\d{1,3},\d{3}$"
_DECIMAL_COMMA = r"^[-+]?(\d+|\d{1,3}(\.\d{3})+),\d+$"
_THOUSANDS = r"^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?$"


def scan(zones: Zones, table: Table) -> pl.LazyFrame:
    """The table's own columns, as text. `_provenance` is not among them, and is never read."""
    path = zones.for_model_read(dataset_path(zones.bundle, table.name))
    schema = dict.fromkeys((column.name for column in table.columns), pl.String)
    if not (table.rows and schema):
        return pl.LazyFrame(schema=schema)
    # An open file, since a path would be read as a glob.
    with path.open("rb") as file:
        return pl.read_ndjson(file, schema=schema).lazy()


class View:
    """One table, and the memory of what has been said about it."""

    def __init__(self, zones: Zones, bundle: Bundle, table: Table) -> None:
        self.table, self.k, self.l = table, bundle.gates.k, bundle.gates.l
        self.columns = {column.name: column for column in table.columns}
        self.sensitive = list(table.sensitive)
        frame = scan(zones, table)
        keys = list(table.quasi_identifiers)

        if table.subject and not keys and (found := _people_table(zones, bundle)):
            frame, keys = self._borrow(frame, table.subject, *found)
        if table.subject:
            frame = frame.sort(table.subject, maintain_order=True)
        frame = frame.with_row_index(ROW)
        first_row = pl.col(ROW).min().over(pl.col(table.subject)) if table.subject else pl.col(ROW)
        self.exact = frame.with_columns(first_row.alias(PERSON)).collect()
        self.banded = {name for name in keys if _is_age(self.columns[name])}
        self.frame = self.exact.with_columns(_band(self.columns[name]) for name in self.banded)

        self.population = Population(self.frame[PERSON].to_list(), self.k)
        self.conditions = Neighbours(self.population, self.population.everyone)
        self.counts = Ledger(self.population, self.population.everyone)
        self.measures: dict[str, Ledger] = {}
        self._numbers: dict[str, pl.Expr] = {}

    def _borrow(
        self, frame: pl.LazyFrame, subject: str, people: Table, rows: pl.LazyFrame
    ) -> tuple[pl.LazyFrame, list[str]]:
        """Join each person's quasi-identifiers, as `TABLE.COLUMN`, to count by them."""
        names = {name: f"{people.name}.{name}" for name in people.quasi_identifiers}
        for column in people.columns:
            if new := names.get(column.name):
                self.columns[new] = replace(column, name=new)
                self.sensitive += [new] if column.name in people.sensitive else []
        lent = rows.select([people.subject, *names]).rename(
            {people.subject or "": subject, **names}
        )
        return frame.join(lent, on=subject, how="left"), list(names.values())

    def column(self, name: object) -> Column:
        if not isinstance(name, str) or name not in self.columns:
            raise ToolError("There is no such column. describe_table lists them.")
        return self.columns[name]

    def selector(self, name: object) -> Column:
        """A column to filter or group by."""
        column = self.column(name)
        if column.kind is Kind.PSEUDONYM:
            raise ToolError("A column of pseudonyms cannot be filtered or grouped by.")
        return column

    def kind(self, name: str) -> Kind:
        return Kind.BAND if name in self.banded else self.columns[name].kind

    def number(self, name: str) -> pl.Expr:
        """A column's finite numbers. "90+", "<=1936" and ">100" count as their bounds."""
        if name not in self._numbers:
            self._numbers[name] = _number(self.exact[name])
        return self._numbers[name]

    def rows_of(self, frame: pl.DataFrame) -> int:
        return self.population.of(frame[ROW].to_list())

    def has_enough(self, frame: pl.DataFrame) -> bool:
        return frame[PERSON].n_unique() >= self.k

    def common_values(self, name: str) -> Sequence[str]:
        """The values that at least k people have, in an order that says nothing of how many."""
        groups = self.frame.group_by(name).agg(pl.col(PERSON).n_unique())
        return groups.filter(pl.col(PERSON) >= self.k)[name].drop_nulls().sort().to_list()


def _people_table(zones: Zones, bundle: Bundle) -> tuple[Table, pl.LazyFrame] | None:
    """The first table with quasi-identifiers and one row for each person."""
    for table in bundle.tables.values():
        if (
            table.subject
            and table.quasi_identifiers
            and table.subject not in table.quasi_identifiers
        ):
            rows = scan(zones, table).collect()
            if not rows[table.subject].is_duplicated().any():
                return table, rows.lazy()
    return None


def _number(cells: pl.Series) -> pl.Expr:
    """The whole column decides what a comma means, so that a cell reads alike in every group."""
    text = pl.col(cells.name).str.strip_chars_start("<>≤≥= ").str.strip_chars_end("+")
    texts = cells.to_frame().select(text).to_series().drop_nulls()
    decimal = texts.str.contains(_DECIMAL_COMMA) & ~texts.str.contains(_THOUSANDS)
    if decimal.sum() > texts.str.contains(r"^[-+]?[\d,]*\.(\d{1,2}|\d{4,})$").sum():
        plain = text.str.replace_all(".", "", literal=True).str.replace(",", ".", literal=True)
        text = pl.when(text.str.contains(_DECIMAL_COMMA)).then(plain).otherwise(text)
    elif not texts.str.contains(EITHER_COMMA).all():
        plain = text.str.replace_all(",", "", literal=True)
        text = pl.when(text.str.contains(_THOUSANDS)).then(plain).otherwise(text)
    value = text.cast(pl.Float64, strict=False)
    return pl.when(value.is_finite()).then(value)


def _is_age(column: Column) -> bool:
    by_role = column.role in ("age", "birth_year") and column.kind is not Kind.BAND
    return by_role or column.kind in (Kind.AGE, Kind.BIRTH_YEAR)


def _band(column: Column) -> pl.Expr:
    text = pl.col(column.name)
    # A limited data set keeps whole birth dates. Pooled values, such as "90+", stay as they are.
    digits = r"(\d{4})" if column.kind is Kind.DATE else r"^(\d{1,4})(?:[.,]\d*)?$"
    whole = text.str.extract(digits).cast(pl.Int32, strict=False)
    low = whole // BAND_WIDTH * BAND_WIDTH
    return pl.format("{}-{}", low, low + BAND_WIDTH - 1).fill_null(text).alias(column.name)
