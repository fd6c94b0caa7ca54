"""Tables that were laid out for the eye: units, totals, merged cells, one table below another."""

import openpyxl
import pytest

from studies.errors import InputError, RulesError
from studies.reading import table as raw_tables

HEADER = "patient_id,sex,weight\n"
PEOPLE = "P001,F,60\nP002,M,80\nP003,F,70\n"


def workbook(study, name, rows, merged=()):
    book = openpyxl.Workbook()
    book.active.title = "INR log"
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.create_sheet("more").append(["sex"])
    book.save(study.source / f"{name}.xlsx")


@pytest.mark.parametrize(
    ("body", "left_out"),
    [
        (PEOPLE + "TOTAL,,210\n\n* ask before editing\n", "rows 5, 7"),
        (PEOPLE + "Average,,70\n", "row 5"),
        (PEOPLE + "Total,3,210\nMean,,70\nSD,,10\nMax,,80\n", "rows 5, 6, 7, 8"),
        (PEOPLE + "\n,Total (n=3):,210\n", "row 6"),
        ("P001,F,60\nSubtotal,,60\nP002,M,80\nP003,F,70\nSubtotal,,150\n", "rows 3, 6"),
        (",,kg\n" + PEOPLE, "row 2"),
        ("-,-,kg\n" + PEOPLE, "row 2"),
        ("units,M/F,(kg)\n" + PEOPLE + "Summe,,210\n", "rows 2, 6"),
    ],
)
def test_units_and_totals_are_left_out_with_a_note(study, body, left_out):
    study.file("t.csv", HEADER + body)
    assert study.publish().warnings == (f"t: left out as units, totals or remarks: {left_out}.",)
    assert study.column("t", "weight") == ["60", "80", "70"]


@pytest.mark.parametrize(
    "text",
    [
        "name,sex,weight\nAnn,F,60\nBob,M,80\nMax,,70\n",
        "state,cases,deaths\nMA,10,1\nNH,20,2\nSD,30,\n",
        "rating,sex,weight\nGood,F,60\nGood,M,80\nAverage,,70\n",
        "rating,weight\nGood,60\nPoor,80\nAverage,70\n",
        "dose,weight\n10,60\n20,80\nmax,70\n",
        "resection,weight\nTotal,60\nPartial,80\nTotal,70\n",
        "patient_id,test,value\nP001,LDL,60\n,Total,80\n,Total,170\n",
        HEADER + "P000,,kg\nP001,F,60\nP002,M,80\n",
        "sex,weight\n,n/a\nF,60\nM,80\n",
        "unit,weight\nkg,pending\nlb,160\nlb,180\n",
        "name,weight,height\nAnn,60,160\nBob,refused,not measured\nEve,70,170\n",
        "name,test,value\nAnn,Pulse,70\nAnn,Weight,no result\nAnn,Height,170\n",
        HEADER + "P001,F,60\n\nP002,other,low weight\nP003,F,70\n",
    ],
)
def test_a_record_is_never_taken_for_units_a_total_or_a_header(study, text):
    study.file("t.csv", text)
    assert study.publish().rows == {"t": 3}


def test_leaving_out_units_moves_no_shift_in_a_table_without_subjects(keyed):
    rows = "2021-03-04,60\n2021-05-06,80\n"
    keyed.file("t.csv", "seen,weight\n2021-01-02,70\n" + rows)
    keyed.publish()
    before = keyed.rows("t")[1:]
    keyed.file("t.csv", "seen,weight\nyyyy-mm-dd,kg\n" + rows)
    keyed.publish()
    assert keyed.rows("t") == before


@pytest.mark.parametrize("block_bytes", [1 << 20, 60])
@pytest.mark.parametrize(
    ("between", "row"),
    [
        ("\nDeaths\npatient_id,Cause,Age\n", 7),
        ("Chart #,Cause,Age\n", 5),
        ("\nWer,Ursache,Lebensjahre\n", 6),
        ("patient_id,Cause,Age\n,,years\n", 5),
    ],
)
def test_a_second_table_below_the_first_stops_the_run(
    study, monkeypatch, between, row, block_bytes
):
    monkeypatch.setattr(raw_tables, "BLOCK_BYTES", block_bytes)
    study.file("t.csv", HEADER + PEOPLE + between + "P004,stroke,97\nP005,sepsis,94\n")
    with pytest.raises(InputError, match=f"Row {row} of t .* a sheet or a file of its own"):
        study.publish(posture="safe_harbor")
    assert not study.zones.bundle.exists()


def test_a_rule_vouches_for_a_record_that_looks_like_a_header(study):
    study.file("t.csv", HEADER + PEOPLE + "\nwithdrew,refused,declined\nP004,F,65\n")
    with pytest.raises(InputError, match="one_header: true"):
        study.publish()
    study.publish("tables: {t: {one_header: true}}")
    assert len(study.rows("t")) == 5


def test_a_surveys_second_line_of_headings_is_read_by_header_row(study):
    lines = ["ResponseId,Q1,Q2", "Response ID,Age,Weight", "R_1a2b3,97,60", "R_4c5d6,54,80"]
    study.file("t.csv", "\n".join(lines))
    with pytest.raises(InputError, match="Row 2 of t"):
        study.publish()
    study.publish("tables: {t: {header_row: 2}}")
    assert study.column("t", "Age") == ["90+", "54"]


def test_a_merged_cell_belongs_to_each_of_its_rows(study):
    rows = [["patient_id", "inr"], ["P001", 2.1], [None, 2.2], ["P002", 2.3], [], [None, 2.4]]
    workbook(study, "clinic", [*rows, [None, 2.5]], merged=["A2:A3", "A4:A6"])
    study.publish()
    first, second, third, fourth, unmerged = study.column("clinic_INR_log", "patient_id")
    assert first == second != third == fourth and first and third and unmerged is None


def test_a_table_is_read_as_the_rules_say_under_its_published_name(study):
    workbook(study, "dose list", [["Weights", "kg"], [2019, 2020], [70, 71]])
    study.publish("tables: {dose_list_INR_log: {header_row: 2}}")
    assert study.rows("dose_list_INR_log") == [{"2019": "70", "2020": "71"}]


@pytest.mark.parametrize("option", ["header_row: 2", "separator: tab", "encoding: cp1250"])
def test_a_screened_name_that_cannot_say_how_to_read_a_table_stops_the_run(study, option):
    study.file("labs_2024-03-01.csv", HEADER + PEOPLE)
    with pytest.raises(RulesError, match="of labs_x is needed before"):
        study.publish(f"tables: {{labs_x: {{{option}}}}}")
