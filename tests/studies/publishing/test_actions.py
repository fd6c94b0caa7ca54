"""The actions that rules choose, and the rules file."""

from itertools import pairwise

import pytest
import yaml

import studies
from studies.bundle import Bundle
from studies.errors import RulesError

CASES = {
    "keep": ("keep", ["Maria Patel", "2020-01-02"], ["Maria Patel", "2020-01-02"]),
    "birthdate": (
        "birthdate",
        ["1980-02-03", "3 Feb 1931", "1975", "?"],
        ["1980", "1931", "1975", None],
    ),
    "ages": (
        "cap",
        ["89", "89.9", "90", "104", ">89", "92 years", "90-94", "95 days", "40-49", "old"],
        ["89", "89.9", "90+", "90+", ">89", "90+", "90+", "95 days", "40-49", None],
    ),
    "a limit": (
        "{action: cap, max: 10}",
        ["9.50", "10.0", "1,200", "x"],
        ["9.50", "10.0", "10", None],
    ),
    "a quantile": ("{action: cap, quantile: 0.75}", ["1", "900", "3", "2"], ["1", "3", "3", "2"]),
    "a width": (
        "{action: generalize, width: 5}",
        ["0", "34.9", "35", "x"],
        ["0-4", "30-34", "35-39", None],
    ),
    "a fraction": (
        "{action: generalize, width: 0.1}",
        ["0.3", "-0.25"],
        ["0.3 to <0.4", "-0.3 to <-0.2"],
    ),
    "bands": ("{action: generalize, bands: [18, 65]}", ["3", "18", "65"], ["<18", "18-64", "65+"]),
    "a map": ("{action: generalize, map: {no: low, '*': other}}", ["no", "x"], ["low", "other"]),
    "a year": ("{action: generalize, to: year}", ["2020-05-06", "May 2020"], ["2020", "2020"]),
    "a ZIP prefix": (
        "{action: generalize, to: zip_prefix}",
        ["02139", "2139", "02139-4307", "021394307", "03601", "600028", "SW1A 1AA", "?"],
        ["021", "021", "021", "021", "000", "600", "SW1", None],
    ),
    "small cells": (
        "{action: suppress_small_cell, threshold: 2}",
        ["a", "b", "a"],
        ["a", None, "a"],
    ),
    "redact": ("redact", ["mail me at a@example.org", "12"], ["mail me at [EMAIL]", "12"]),
}


@pytest.mark.parametrize(("rule", "cells", "expected"), CASES.values(), ids=CASES)
def test_an_action_gives_its_values_and_counts_those_it_nulls(study, rule, cells, expected):
    study.table("t", x=cells, sex=["F"] * len(cells))
    study.publish(f"tables: {{t: {{header_row: 1, columns: {{x: {rule}}}}}}}")
    assert study.column("t", "x") == expected
    assert study.reported("t", "x")["nulled"] == expected.count(None)


def test_ages_are_pooled_in_any_unit_and_under_any_bands(study):
    study.table("t", age_months=["1079", "1080"], age=["88", "97"], age2=["70", "97"])
    study.publish("columns: {age: generalize, age2: {action: generalize, bands: [0, 65]}}")
    assert [list(row.values()) for row in study.rows("t")] == [
        ["1079", "85-89", "65+"],
        ["1080+", "90+", "65+"],
    ]


@pytest.mark.parametrize(
    "header",
    [
        "age_at_chemo", "age_today", "age_day_1", "age_at_6_months",
        "Age on day of surgery", "age_years_last_month",
    ],
)  # fmt: skip
def test_an_age_whose_name_only_mentions_a_day_or_a_month_is_in_years(study, header):
    study.table("t", **{header: ["89", "95"]})
    study.publish()
    assert study.column("t", header) == ["89", "90+"]


@pytest.mark.parametrize(
    "header", ["age_mo", "AGEDAYS", "ageInWeeks", "Age (months)", "age_v1_days", "age_months_2"]
)
def test_an_age_in_smaller_units_is_not_pooled_at_ninety(study, header):
    study.table("t", **{header: ["89", "95"]})
    study.publish()
    assert study.column("t", header) == ["89", "95"]


@pytest.mark.parametrize(
    ("how", "expected"),
    [
        ("width: 12", ["1068-1079", "1080+", "1080+"]),
        ("bands: [600, 1100]", ["600-1099", "1080+", "1080+"]),
        ("bands: [600]", ["600+"] * 3),
    ],
)
def test_bands_of_months_do_not_tell_the_oldest_apart(study, how, expected):
    study.table("t", age_months=["1079", "1080", "1230"])
    study.publish(f"columns: {{age_months: {{action: generalize, {how}}}}}", posture="safe_harbor")
    assert study.column("t", "age_months") == expected


def test_one_persons_many_rows_are_a_small_cell(study):
    study.table("t", subject_id=[1] * 6 + [2, 3, 4, 5, 6], district=["North"] * 6 + ["South"] * 5)
    study.publish()
    assert study.column("t", "district") == [None] * 6 + ["South"] * 5


PRIORITY = [
    "keep", "birthdate", "drop", "cap", "{action: generalize, width: 5}",
    "suppress_small_cell", "date_jitter", "hmac_pseudonymize",
]  # fmt: skip


@pytest.mark.parametrize(("higher", "lower"), list(pairwise(PRIORITY)))
def test_of_two_rules_the_action_with_the_higher_priority_wins(study, higher, lower):
    study.table("t", score=["1"])
    study.publish(f'columns: {{"SC*": {higher}}}\ntables: {{t: {{columns: {{score: {lower}}}}}}}')
    rule = yaml.safe_load(higher)
    expected = rule if isinstance(rule, str) else rule["action"]
    assert study.reported("t", "score")["action"] == expected


def test_a_rule_that_keeps_an_identifier_is_named_in_the_report(study):
    study.table("t", email=["a@example.org"])
    assert "t.email" in study.publish("columns: {email: keep}").warnings[0]
    assert study.reported("t", "email")["overrides_catalog"]


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ("columns:\n  x: hide", "line 2: expected one of keep"),
        ("colums: {x: drop}", "line 1: this key is unknown"),
        ("columns:\n  x: drop\n  x: keep", "line 3: this name is given twice"),
        ("columns:\n\t*x: [", "line 2: this is not valid YAML"),
        ("- drop", "pairs"),
        ("max_days: 0", "from 1"),
        ("posture: open", "date_shift"),
        ("version: 2", "one of 1"),
        ("encoding: rot13", "an encoding"),
        ("gates: {k: 1}", "from 2"),
        ("sparse_zip_prefixes: [36]", "three digits"),
        ("columns: {x: {max: 3}}", "no action"),
        ("columns: {x: {action: drop, width: 3}}", "drop does not take width"),
        ("columns: {x: {action: cap, max: 3, quantile: 0.5}}", "only one of"),
        ("columns: {x: {action: cap, quantile: nan}}", "from 0 to 1"),
        ("columns: {x: {action: generalize, bands: [5, 1]}}", "rising"),
        ("columns: {x: generalize}", "Say how to generalize t.x"),
        ("tables: {u: {columns: {x: drop}}}", "not in the source"),
        ("tables: {t: {columns: {y: drop}}}", 'column "y"'),
        ("tables: {t: {subject: y}}", "not its column"),
        ("gates: {sensitive: [y]}", 'column "y"'),
    ],
)
def test_a_mistake_in_the_rules_stops_the_run(study, rules, message):
    study.table("t", x=["1"])
    with pytest.raises(RulesError, match=message):
        study.publish(rules)
    assert not study.zones.bundle.exists()


def test_rules_in_the_studys_own_folder_apply_by_themselves(study):
    study.table("t", dose=["1"], sex=["F"])
    study.zones.config.mkdir(parents=True)
    study.zones.rules.write_bytes("columns: {dose: drop}".encode("utf-16"))
    study.publish()
    assert study.rows("t") == [{"sex": "F"}]


def test_the_gates_rules_reach_the_bundle(study):
    study.table("t", subject_id=["1"], age=["40"], sex=["F"], race=["Asian"], hiv=["no"])
    study.publish()
    assert Bundle.load(study.zones).tables["t"].quasi_identifiers == ("age", "sex")
    study.publish("gates: {quasi_identifiers: [RACE], sensitive: t.hiv, k: 7, allow_python: yes}")
    bundle = Bundle.load(study.zones)
    assert bundle.tables["t"].quasi_identifiers == ("race",)
    assert bundle.tables["t"].sensitive == ("hiv",)
    assert (bundle.gates.k, bundle.gates.l, bundle.gates.allow_python) == (7, 2, True)


def fill(study):
    study.table(
        "t",
        **{"no": ["1", "2"], "a*": ["3", "4"], "a*b": ["x@example.org", "y@example.org"]},
        subject_id=["S001", "S002"],
        name=["Zyxqar Okafor", "Maria Patel"],
        seen=["13/02/2020", "01/02/2020"],
        zip=["02139", "03601"],
        value=["5", "call Zyxqar"],
        note=["Zyxqar is well", ""],
    )


def test_a_plan_explains_each_column_and_publishes_the_same_bundle(study):
    fill(study)
    planned = studies.plan_study("trial", study.source)
    assert not study.zones.output.exists() and not study.zones.staging.exists()
    text = planned.path.read_text()
    columns = yaml.safe_load(text)["tables"]["t"]["columns"]
    assert len(columns) == 9 and all(rule["action"] and rule["reason"] for rule in columns.values())
    assert "Zyxqar" not in text
    study.publish()
    unruled = study.rows("t")
    assert not study.publish(planned.path, strict=True).unchanged
    assert study.rows("t") == unruled


def test_a_plan_keeps_what_the_rules_say_about_reading_each_file(study):
    study.table("people", name=["Zyxqar Okafor"], dose=["1"])
    study.table("Zyxqar", dose=["2"])
    study.file("labs_2020-05-12.csv", "Weights,kg\n2019,2020\n70,71\n")
    study.table("t", dob=["80/02/03"])
    rules = study.rules(
        "tables: {Zyxqar: {skip: true}, labs_2020-05-12: {header_row: 2}, t: {date_order: ymd}}"
    )
    plan = studies.plan_study("trial", study.source, rules=rules).path
    assert study.publish(plan).rows == {"labs_x": 1, "people": 1, "t": 1}
    assert study.rows("labs_x") == [{"2019": "70", "2020": "71"}]
    assert study.rows("t") == [{"dob": "1980"}]


def test_a_skip_that_leaves_its_table_in_is_refused(study):
    study.table("labs_2020-05-12", dose=["1"])
    with pytest.raises(RulesError, match="labs_x was not skipped"):
        study.publish("tables: {labs_x: {skip: true}}")
    assert not study.zones.bundle.exists()


def test_a_skip_that_fits_no_file_is_noted(study):
    study.table("t", dose=["1"])
    study.table("staff", dose=["1"])
    assert "skips nothing" in study.publish("tables: {staf: {skip: true}}").warnings[0]
    assert "skips nothing" not in str(study.publish("tables: {staff: {skip: true}}").warnings)


def test_a_new_plan_does_not_replace_a_reviewed_one(study):
    fill(study)
    first = studies.plan_study("trial", study.source).path
    assert studies.plan_study("trial", study.source).path == first
    first.write_text("# reviewed\n")
    assert studies.plan_study("trial", study.source).path != first
    assert first.read_text() == "# reviewed\n"


def test_a_plan_goes_to_a_rules_path_that_is_new(study):
    fill(study)
    path = study.folder / "new" / "rules.yaml"
    assert studies.plan_study("trial", study.source, rules=path).path == path
    assert study.publish(path, strict=True).rows == {"t": 2}


def test_strict_names_the_columns_without_a_rule_even_when_nothing_changed(study):
    study.table("t", dose=["1"], sex=["F"])
    study.publish("columns: {dose: keep}")
    with pytest.raises(RulesError, match=r"have none: t\.sex\."):
        study.publish("columns: {dose: keep}", strict=True)
