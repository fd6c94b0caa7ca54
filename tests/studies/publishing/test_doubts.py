"""Numbers under a name that says nothing: ids and dates wait for a rule, measurements pass."""

import random
from datetime import date

import pytest

import studies
from studies.errors import RulesError

chance = random.Random(2)


def draw(make, count=60):
    return [str(make()) for _ in range(count)]


def repeated(values):
    return [str(value) for value in values for _ in range(3)]


ANYWHERE = {
    "Excel days": draw(lambda: chance.randrange(43_001, 43_999)),
    "Excel days saved as floats": draw(lambda: f"{chance.randrange(43_001, 43_999)}.0"),
    "Excel birth dates": draw(lambda: chance.randrange(12_000, 36_000)),
    "Excel times": draw(lambda: chance.uniform(43_000, 45_000)),
    "Excel times with decimal commas": draw(lambda: f"{chance.randrange(43_000, 45_000)},25"),
    "Unix times": draw(lambda: f"{chance.uniform(1.6e9, 1.7e9):.3f}"),
    "many short ids": chance.sample(range(1000, 10_000), 500),
    "ids with gaps": chance.sample(range(100, 300), 60),
    "padded ids": repeated(f"{n:04}" for n in chance.sample(range(1, 900), 20)),
}
IN_FRONT = {
    "four digits": chance.sample(range(1000, 10_000), 20),
    "rising": sorted(chance.sample(range(100, 1000), 20)),
    "a run of rows each": repeated(range(1001, 1021)),
    "with a letter": repeated(f"P{n:02}" for n in range(1, 21)),
}
MEASUREMENTS = {
    "pressure": draw(lambda: round(chance.gauss(135, 12))),
    "a few that all differ": ["131", "118", "142", "125", "160", "109", "137", "122", "150", "114"],
    "birth weight": draw(lambda: round(chance.gauss(3300, 450)), 400),
    "specific gravity": draw(lambda: chance.randrange(1005, 1031), 200),
    "skewed counts": draw(lambda: round(10 ** chance.uniform(1, 6))),
    "round salaries": draw(lambda: chance.randrange(20, 50) * 1000),
    "costs": draw(lambda: f"{chance.uniform(10_000, 50_000):.2f}"),
    "times of day": draw(lambda: f"{chance.randrange(7, 18):02}{chance.randrange(60):02}"),
    "sorted years": repeated(range(2001, 2021)),
    "sorted doses": repeated(range(5, 80, 5)),
    "visits": [f"V{n}" for n in range(1, 13)] * 3,
}


def assert_held_back(study, result, columns):
    assert list(study.rows("t")[0]) == columns
    assert "t.q7 was held back" in result.warnings[0]


@pytest.mark.parametrize("values", ANYWHERE.values(), ids=ANYWHERE)
def test_dates_and_ids_are_held_back_in_any_column(study, values):
    study.table("t", subject_id=[f"S{n:04}" for n in range(len(values))], q7=values)
    assert_held_back(study, study.publish(), ["subject_id"])


@pytest.mark.parametrize("values", IN_FRONT.values(), ids=IN_FRONT)
def test_weaker_signs_count_only_where_the_tables_key_would_stand(study, values):
    study.table("t", q7=values, dose=["1"] * len(values))
    assert_held_back(study, study.publish(), ["dose"])
    study.table("t", q7=values, subject_id=[f"S{n:04}" for n in range(len(values))])
    study.publish()
    assert study.column("t", "q7") == list(map(str, values))


@pytest.mark.parametrize("values", MEASUREMENTS.values(), ids=MEASUREMENTS)
def test_measurements_pass_even_in_the_first_column(study, values):
    study.table("t", q7=values, dose=["1"] * len(values))
    assert not study.publish().warnings
    assert study.column("t", "q7") == values


def test_a_name_that_says_measurement_settles_the_doubt(study):
    study.table("t", platelets=ANYWHERE["Excel days"])
    study.publish()
    assert study.column("t", "platelets") == ANYWHERE["Excel days"]


def test_a_rule_settles_the_doubt(study):
    study.table("t", subject_id=["S001"] * 2, q7=["44280", "44290"], q8=["44280.5", "44290.5"])
    assert not study.publish("columns: {q7: date_jitter, q8: keep}").warnings
    first, second = map(date.fromisoformat, study.column("t", "q7"))
    assert (second - first).days == 10 and first != date(2021, 3, 25)
    assert study.column("t", "q8") == ["44280.5", "44290.5"]
    assert study.report()["tables"][0]["quasi_identifiers"] == []


def test_a_plan_drops_the_column_and_says_why(study):
    study.table("t", dose=["1", "2"], q7=["44280", "44290"])
    planned = studies.plan_study("trial", study.source)
    assert "q7: {action: drop, reason: its values could be dates" in planned.path.read_text()
    assert "held back" in planned.warnings[0]


def test_a_limited_data_set_may_keep_such_dates_unless_they_could_be_record_numbers(study):
    study.authorize()
    study.table("t", q6=["44280.5", "44290.25"], q7=["44280", "44290"])
    study.publish(posture="limited_dataset")
    assert study.rows("t") == [{"q6": "44280.5"}, {"q6": "44290.25"}]


CHARTS = [*(str(48100 + 7 * n) for n in range(20)), "pending"]


@pytest.mark.parametrize("posture", ["date_shift", "safe_harbor", "limited_dataset"])
@pytest.mark.parametrize("header", ["Chart #", "Record #", "Pt No.", "Pt #", "MR#", "Case #"])
def test_a_record_number_is_the_subject_and_is_hidden(study, header, posture):
    study.authorize()
    study.table("t", **{header: CHARTS}, note=["compare with 48107 next time"] * 21)
    study.publish(posture=posture)
    assert study.report()["tables"][0]["subject"] == header
    assert all(code.startswith("SUBJ_") for code in study.column("t", header))
    assert study.column("t", "note")[0] == "compare with [ID] next time"


def test_a_record_number_does_not_displace_the_id_that_dates_were_shifted_by(study):
    ids = {"ref": ["A001", "A002"], "Chart #": ["710001", "710008"]}
    study.table("t", **ids, seen=["2021-03-04", "2021-05-06"])
    study.publish()
    assert study.report()["tables"][0]["subject"] == "ref"


@pytest.mark.parametrize("first", [48100, 79100, 7100])
def test_a_stray_word_lets_no_unnamed_numbers_into_a_limited_data_set(study, first):
    study.authorize()
    study.table("t", q7=[*(first + 7 * n for n in range(20)), "pending"], dose=["1"] * 21)
    assert "t.q7 was held back" in study.publish(posture="limited_dataset").warnings[0]
    assert study.rows("t")[0] == {"dose": "1"}


DIAGNOSES = ["I10", "E11.9", "Morbus Crohn", "Herzinsuffizienz"] * 3


def test_diagnoses_under_a_german_heading_stay(study):
    study.table("t", Diagnose=DIAGNOSES, dose=["1"] * 12)
    study.publish()
    assert study.column("t", "Diagnose") == DIAGNOSES


def test_a_column_dropped_on_a_guess_has_a_note_whose_rule_brings_it_back(study):
    study.table("t", q7=DIAGNOSES, icd=["I10"] * 12, note=["known I10 for years"] * 12)
    (note,) = study.publish().warnings
    assert note.startswith("t.q7 was dropped: its values are names")
    assert study.column("t", "note")[0] == "known I10 for years"
    screened = study.publish("columns: {q7: {action: keep, screen: term}}")
    assert "add not_identifier: true" in screened.warnings[0]
    study.publish(f"columns: {{q7: {note[note.index('{') : -1]}}}")
    assert study.column("t", "q7") == DIAGNOSES


@pytest.mark.parametrize("header", ["M/F", "Sex (M/F)", "m/w"])
def test_sex_is_a_quasi_identifier_under_the_name_of_its_answers(study, header):
    study.table("t", **{header: ["M", "F"]}, dose=["1", "2"])
    study.publish()
    assert study.report()["tables"][0]["quasi_identifiers"] == [header]


@pytest.mark.parametrize("more", ["", "  dose: keep\n"])
def test_an_unquoted_hash_in_the_rules_is_explained(study, more):
    study.table("t", dose=["1", "2"])
    with pytest.raises(RulesError, match=r'quotes around a name with .*"#"'):
        study.publish(f"columns:\n{more}  Chart #: drop\n")
