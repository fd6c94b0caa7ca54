import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from studies import StudyError, ZoneViolationError
from studies.bundle import Posture
from studies.gates import check_rows
from studies.tools import StudyTools
from studies.tools.toolbox import TOO_FEW
from tests.studies.asking.conftest import COLUMNS, people, person, pseudonym

WITHHELD = {"withheld": TOO_FEW}


def where(*conditions):
    return [dict(zip(("column", "op", "value"), each, strict=False)) for each in conditions]


def counts(result):
    return {tuple(cell["group"]): cell["rows"] for cell in result["groups"]}


def test_rows_come_with_banded_ages_and_the_bundles_own_values(study):
    result = study().query_rows("people", where(("sex", "=", "f"), ("age", "=", "30-34")))
    assert result["matching_rows"] == len(result["rows"]) == 10
    assert dict(zip(result["columns"], result["rows"][0], strict=True)) == person(0, age="30-34")


def test_no_tool_shows_provenance(study):
    tools = study()
    shown = json.dumps(
        [tools.list_tables(), tools.describe_table("people"), tools.query_rows("people")]
    )
    assert pseudonym(0) in shown
    assert "Quokka" not in shown
    assert "provenance" not in shown
    with pytest.raises(StudyError, match="no such column"):
        tools.query_rows("people", columns=["_provenance"])


def test_leaving_quasi_identifiers_out_of_the_columns_does_not_open_the_gate(study):
    result = study([*people(), person(40, age="77")]).query_rows("people", columns=["income"])
    assert "rows" not in result
    assert set(counts(result).values()) == {10}
    assert "75-79" not in json.dumps(result)


def test_a_class_with_one_sensitive_value_gives_no_rows(study):
    rows = [row | {"hiv": "positive"} if row["sex"] == "F" else row for row in people()]
    assert "rows" not in study(rows).query_rows("people", columns=["income"])
    assert "rows" in study(rows).query_rows("people", where(("sex", "=", "M")))


@pytest.mark.parametrize("limit", [1, 5, 12, 50, 78, 200])
def test_what_a_limit_leaves_still_passes_the_gates(study, limit):
    result = study(people(320)).query_rows("people", limit=limit)
    rows = [dict(zip(result["columns"], row, strict=True)) for row in result["rows"]]
    assert 5 <= len(rows) <= max(limit, 5)
    assert check_rows(rows, ["age", "sex"], "hiv").allowed


def test_a_table_without_quasi_identifiers_gives_no_rows_but_counts_by_the_persons(study):
    visits = [{"id": pseudonym(n % 40), "seen": f"202{n // 40}-01-05"} for n in range(80)]
    tools = study(visits=visits)
    assert "no quasi-identifiers" in tools.query_rows("visits")["withheld"]
    assert counts(tools.aggregate("visits", ["people.sex", "seen"])) == {
        (sex, year): 20 for sex in "FM" for year in ("2020", "2021")
    }


def test_one_persons_many_rows_are_one_person(study):
    visits = [{"id": pseudonym(n % 2), "code": "1"} for n in range(100)]
    assert study(visits=visits).aggregate("visits") == WITHHELD


def test_statistics_are_right_and_leave_out_the_extremes(study):
    (cell,) = study().aggregate("people", measure="income")["groups"]
    assert cell == {
        "group": [],
        "rows": 40,
        "people": 40,
        "statistics": {"mean": 41950, "median": 41950, "sd": 1169, "low": 40400, "high": 43500},
    }


def test_the_mean_age_is_exact_though_ages_are_banded(study):
    (cell,) = study().aggregate("people", measure="age")["groups"]
    assert cell["statistics"]["mean"] == 34.5


@pytest.mark.parametrize("incomes", [["1", "2", "3", "4", "NaN"], ["1", "2", "3", "4", "9000"]])
def test_a_mean_of_few_values_or_of_one_large_one_is_withheld(study, incomes):
    rows = [person(n, income=income) for n, income in enumerate(incomes + [None] * 35)]
    assert study(rows).aggregate("people", measure="income")["groups"][0]["statistics"] is None


def test_a_small_cell_goes_with_one_that_would_give_it_away(study):
    result = study([*people(), person(40, site="e"), person(41, site="a")]).aggregate(
        "people", "site"
    )
    assert counts(result) == {("a",): 11, ("b",): 10, ("c",): 10}
    assert "left out" in result["note"]


def test_a_hidden_cell_cannot_be_had_by_asking_for_the_others_one_by_one(study):
    tools = study([*people(), person(40, site="e")])
    answers = [tools.aggregate("people", where=where(("site", "=", site))) for site in "abcd"]
    assert [answer == WITHHELD for answer in answers] == [False, False, False, True]


@pytest.mark.parametrize(
    "conditions",
    [
        [("income", "=", 40000)],
        [("income", "=", 1)],
        [("income", "!=", 40000)],
        [("income", ">", 40000)],
        [("site", "=", "a"), ("sex", "=", "F"), ("income", ">=", 40500)],
    ],
)
def test_nobody_a_few_and_all_but_a_few_get_the_same_answer(study, conditions):
    tools = study()
    assert tools.aggregate("people", where=where(*conditions)) == WITHHELD
    assert tools.query_rows("people", where(*conditions)) == WITHHELD


def test_two_answers_may_not_differ_by_one_person(study):
    tools = study()
    first = tools.aggregate("people", where=where(("income", "<", 42000)), measure="age")
    assert counts(first) == {(): 20}
    assert tools.aggregate("people", where=where(("income", "<=", 42000))) == WITHHELD
    assert tools.aggregate("people", where=where(("income", "<", 42000)), measure="age") == first


def test_a_chain_of_answers_may_not_come_down_to_one_person(study):
    tools = study()

    def between(low, high):
        return tools.aggregate("people", where=where(("income", ">=", low), ("income", "<", high)))

    assert counts(between(40000, 41000)) == counts(between(41000, 42000)) == {(): 10}
    incomes = [str(40000 + 100 * n) for n in (*range(20), 33)]
    assert tools.aggregate("people", where=where(("income", "in", incomes))) == WITHHELD


def test_two_sums_may_not_differ_by_one_value(study):
    rows = [row if n <= 10 or n >= 20 else row | {"income": None} for n, row in enumerate(people())]
    tools = study(rows)

    def statistics(*sites):
        result = tools.aggregate("people", where=where(("site", "in", sites)), measure="income")
        return result["groups"][0]["statistics"]

    assert statistics("a")["mean"] == 40450
    assert statistics("a", "b") is None


@pytest.mark.parametrize("target", [0, 20])
def test_a_refusal_does_not_depend_on_the_targets_sensitive_value(study, target):
    conditions = where(("hiv", "=", "positive"), ("income", "!=", person(target)["income"]))
    assert study().aggregate("people", where=conditions) == WITHHELD


def test_counts_do_not_show_that_a_whole_group_shares_a_sensitive_value(study):
    rows = [row | {"hiv": "positive"} if row["sex"] == "F" else row for row in people()]
    assert counts(study(rows).aggregate("people", ["sex", "hiv"])) == {
        ("M", "negative"): 10,
        ("M", "positive"): 10,
    }
    conditions = where(("sex", "=", "F"), ("hiv", "=", "positive"))
    assert study(rows).aggregate("people", where=conditions) == WITHHELD


@pytest.mark.parametrize(
    ("condition", "expected"),
    [
        (("seen", ">=", "2021"), 20),
        (("seen", "=", "2020-03"), 20),
        (("site", "!=", "a"), 30),
        (("site", "in", ["A", "b"]), 20),
        (("note", "contains", "inh"), 40),
        (("code", "=", 195662009), 40),
        (("age", "in", ["30-34", "90+"]), 20),
        (("income", "present"), 40),
    ],
)
def test_conditions_select_what_they_say(study, condition, expected):
    assert counts(study().aggregate("people", where=where(condition))) == {(): expected}


@pytest.mark.parametrize(
    "arguments",
    [
        {"table": "../../audit/Quokka"},
        {"where": where(("id", "=", pseudonym(1)))},
        {"group_by": ["id"]},
        {"where": where(("age", ">", 31))},
        {"where": where(("age", "=", 31))},
        {"where": where(("income", ">", "Quokka"))},
        {"where": where(("Quokka", "=", 1))},
        {"where": "Quokka"},
        {"measure": "seen"},
    ],
)
def test_a_bad_request_gets_a_fixed_message(study, arguments):
    with pytest.raises(StudyError) as caught:
        study().aggregate(**{"table": "people"} | arguments)
    assert "Quokka" not in str(caught.value)


WORDS = st.sampled_from([*COLUMNS, "*", "^.*$", "\0row", "\ud800", "2021", "30-34", "nan", ""])
JUNK = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=2),
    max_leaves=4,
)
OPS = st.sampled_from(["=", "!=", "<", "in", "contains", "missing"])
CONDITIONS = st.lists(
    st.fixed_dictionaries({"column": WORDS, "op": OPS | JUNK, "value": JUNK}), max_size=2
)


@given(conditions=CONDITIONS | JUNK, names=st.lists(WORDS, max_size=2) | JUNK, extra=JUNK)
def test_any_arguments_give_a_result_or_a_study_error(study, conditions, names, extra):
    tools = study()
    for attempt in (
        lambda: tools.aggregate("people", names, conditions),
        lambda: tools.aggregate("people", names, measure=extra),
        lambda: tools.query_rows("people", conditions, names),
        lambda: tools.query_rows("people", limit=extra),
    ):
        try:
            result = attempt()
        except StudyError:
            continue
        assert all(cell["people"] >= 5 for cell in result.get("groups", ()))


def test_an_identifier_in_one_cell_replaces_the_whole_answer(study):
    tools = study([person(0, note="call 123-45-6789"), *people()[1:]])
    result = tools.query_rows("people")
    assert list(result) == ["withheld"]
    assert "identifier" in result["withheld"]
    assert len(tools.query_rows("people", columns=["site"])["rows"]) == 40


def test_a_description_names_only_common_values(study):
    result = study([*people(), person(40, site="rare", age="77")]).describe_table("people")
    values = {column["column"]: column.get("some_values") for column in result["columns"]}
    assert (values["site"], values["age"]) == (list("abcd"), ["30-34", "35-39"])
    assert values["id"] is values["income"] is values["seen"] is None


def test_an_empty_table_is_too_few_records(study):
    tools = study([])
    assert tools.describe_table("people")["rows"] == "too few records"
    assert tools.query_rows("people") == tools.aggregate("people", "sex") == WITHHELD


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_notes_are_read_in_any_unicode_encoding_and_cleaned(study, zones, encoding):
    zones.config.mkdir(parents=True)
    zones.notes.write_text("Doses in µg.\r\nAsk jo@exam\x08ple.org", encoding)
    assert study().list_tables()["notes"] == "Doses in µg.\nAsk [EMAIL]"


@pytest.mark.parametrize(
    ("content", "fix"),
    [(b"Jos\xe9", "UTF-8"), (b"a " * 10_001, "Shorten")],
    ids=["code page", "long"],
)
def test_notes_that_cannot_be_used_stop_the_tool_with_the_fix(study, zones, content, fix):
    zones.config.mkdir(parents=True)
    zones.notes.write_bytes(content)
    with pytest.raises(StudyError, match=fix):
        study().list_tables()


def test_links_out_of_the_green_zone_are_not_followed(study, zones):
    tools = study()
    zones.raw.mkdir(parents=True)
    zones.config.mkdir(parents=True)
    table = zones.bundle / "datasets" / "people.jsonl"
    raw = table.rename(zones.raw / "people.jsonl")
    table.symlink_to(raw)
    zones.notes.symlink_to(raw)
    for attempt in (tools.list_tables, lambda: tools.query_rows("people")):
        with pytest.raises(ZoneViolationError):
            attempt()


def test_a_limited_data_set_is_closed_until_its_rules_open_it(study):
    with pytest.raises(StudyError, match="allow_limited_dataset"):
        study(posture=Posture.LIMITED_DATASET)
    opened = study(posture=Posture.LIMITED_DATASET, allow_limited_dataset=True)
    assert opened.list_tables()["tables"]


def test_tools_that_are_open_do_not_read_a_limited_data_set_that_was_published_since(study):
    tools = study(allow_python=True)
    study(posture=Posture.LIMITED_DATASET, allow_limited_dataset=True)
    for attempt in (lambda: tools.query_rows("people"), lambda: tools.run_python("print(1)")):
        with pytest.raises(StudyError, match="another posture"):
            attempt()


def test_an_unpublished_study_says_what_to_run(zones):
    with pytest.raises(StudyError, match="publish_study demo"):
        StudyTools("demo")


@pytest.mark.parametrize(
    ("low", "high", "mean"),
    [("0,5", "1,250", 0.875), ("0,5", "1.000,5", 500.5), ("900", "1,100", 1000), ("<2", ">8", 5)],
)
def test_numbers_are_measured_and_compared_as_the_column_spells_them(study, low, high, mean):
    tools = study([person(n, income=high if n % 2 else low) for n in range(40)])
    assert tools.aggregate("people", measure="income")["groups"][0]["statistics"]["mean"] == mean
    above = [{"column": "income", "op": ">", "value": mean}]
    assert tools.aggregate("people", where=above)["groups"][0]["rows"] == 20


def test_commas_that_could_mean_either_give_no_statistics(study):
    tools = study([person(n, income=f"1,0{n + 10}") for n in range(40)])
    assert tools.aggregate("people", measure="income")["groups"][0]["statistics"] is None


@pytest.mark.parametrize("sensitive", [(), ("hiv",)])
def test_a_class_larger_than_the_limit_gives_a_part_of_it(study, sensitive):
    tools = study([person(n, age="31", sex="F") for n in range(40)], sensitive=sensitive)
    result = tools.query_rows("people", limit=10)
    assert (len(result["rows"]), result["matching_rows"]) == (10, 40)


@pytest.mark.parametrize(
    ("income", "reason"),
    [("4,981", "decimals or thousands"), ("high", "too few people have a number in this column")],
)
def test_missing_statistics_come_with_their_reason(study, income, reason):
    tools = study([person(n, income=income) for n in range(40)])
    assert reason in tools.aggregate("people", measure="income")["statistics_note"]
