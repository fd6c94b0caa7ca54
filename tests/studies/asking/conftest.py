import json

import pytest

from studies.bundle import PROVENANCE, Bundle, Column, GateRules, Kind, Posture, Table, dataset_path
from studies.tools import StudyTools
from studies.zones import Zones

SOURCE_FILE = "export-for-Quokka.csv"
COLUMNS = {
    "id": (Kind.PSEUDONYM, ""),
    "age": (Kind.AGE, "age"),
    "sex": (Kind.CATEGORY, "sex"),
    "hiv": (Kind.CATEGORY, ""),
    "site": (Kind.CATEGORY, ""),
    "income": (Kind.NUMBER, ""),
    "seen": (Kind.SHIFTED_DATE, ""),
    "code": (Kind.CLINICAL_CODE, ""),
    "note": (Kind.FREE_TEXT, ""),
}


def pseudonym(number):
    return f"SUBJ_{123456789012 + number}"


def person(number, **changes):
    """One of a population in which each class of sex and age band has ten people."""
    return {
        "id": pseudonym(number),
        "age": str(30 + number // 2 % 10),
        "sex": "FM"[number % 2],
        "hiv": ("positive", "negative")[number // 20 % 2],
        "site": "abcd"[number // 10 % 4],
        "income": str(40000 + 100 * number),
        "seen": f"202{number % 2}-03-{1 + number % 28:02}",
        "code": "195662009",
        "note": "INH 5 mg/kg",
    } | changes


def people(count=40):
    return [person(number) for number in range(count)]


@pytest.fixture
def zones(settings, tmp_path):
    settings.PHI_STUDY_ROOT = tmp_path / "studies [1]"
    zones = Zones("demo")
    (zones.bundle / "datasets").mkdir(parents=True)
    return zones


@pytest.fixture
def study(zones):
    """Writes a bundle with the table `people`, and `visits` if given, and returns its tools."""

    def table(name, rows, quasi_identifiers=(), sensitive=()):
        lines = (json.dumps(row | {PROVENANCE: {"source_file": SOURCE_FILE}}) for row in rows)
        dataset_path(zones.bundle, name).write_text("".join(f"{line}\n" for line in lines))
        names = rows[0] if rows else COLUMNS
        columns = tuple(Column(n, COLUMNS[n][0], "keep", COLUMNS[n][1]) for n in names)
        return Table(name, len(rows), columns, "id", quasi_identifiers, sensitive)

    def study(rows=None, visits=None, sensitive=("hiv",), posture=Posture.DATE_SHIFT, **gates):
        rows = people() if rows is None else rows
        tables = {"people": table("people", rows, ("age", "sex"), sensitive)}
        if visits:
            tables["visits"] = table("visits", visits)
        Bundle("demo", posture, tables, GateRules(**gates)).save(zones.bundle)
        return StudyTools("demo")

    return study
