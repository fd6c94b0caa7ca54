"""A bundle's own values, for telling them from identifiers in text that has no columns."""

from studies.bundle import Bundle, Kind
from studies.gates.identifiers import is_own_value
from studies.tools.view import scan
from studies.zones import Zones


class OwnValues:
    def __init__(self, zones: Zones, bundle: Bundle) -> None:
        self._values: dict[Kind, set[str]] = {
            kind: set() for kind in (Kind.SHIFTED_DATE, Kind.CLINICAL_CODE, Kind.NUMBER)
        }
        for table in bundle.tables.values():
            frame = scan(zones, table).collect()
            for column in table.columns:
                if column.kind in self._values:
                    values = frame[column.name].drop_nulls()
                    self._values[column.kind].update(values.unique())
                    if column.kind is Kind.SHIFTED_DATE:
                        self._values[column.kind].update(values.str.head(10).unique())

    def __contains__(self, word: object) -> bool:
        return isinstance(word, str) and any(
            word in values and is_own_value(word, kind) for kind, values in self._values.items()
        )
