import re
from datetime import UTC, datetime

import pytest

import studies
from studies.bundle import Bundle
from studies.errors import RulesError, StudyError

YEAR = datetime.now(UTC).year


@pytest.fixture
def people(study):
    study.table(
        "t",
        subject_id=["S001", "S002"],
        name=["Maria Patel", "James Okafor"],
        dob=[f"{YEAR - 89}-12-31", f"{YEAR - 90}-01-01"],
        age=["88", "90"],
        seen=["2020-03-04T10:00:00Z", f"{YEAR - 90}-02-01"],
        street=["1 Elm St", "2 Oak Ave"],
        birthplace=["Salem", "Dover"],
        city=["Boston", "Keene"],
        district=["North", "South"],
        state=["MA", "NH"],
        zip=["02139", "03601"],
    )
    return study


def without_ids(study):
    rows = study.rows("t")
    assert all(re.fullmatch("SUBJ_[0-9a-f]{12}", row.pop("subject_id")) for row in rows)
    return rows


def test_the_default_says_that_it_is_not_safe_harbor(people):
    assert people.publish().posture == "date_shift"
    assert "not HIPAA Safe Harbor" in people.report()["statement"]
    assert "expert" in (people.zones.audit / "report.html").read_text()


def test_safe_harbor_keeps_years_states_and_populous_prefixes(people):
    people.publish(posture="safe_harbor")
    pooled = f"<={YEAR - 90}"
    assert without_ids(people) == [
        {"dob": str(YEAR - 89), "age": "88", "seen": "2020", "state": "MA", "zip": "021"},
        {"dob": pooled, "age": "90+", "seen": pooled, "state": "NH", "zip": "000"},
    ]


def test_the_sparse_prefixes_can_be_updated(people):
    people.publish("posture: safe_harbor\nsparse_zip_prefixes: [021]")
    assert people.column("t", "zip") == ["000", "036"]


def test_safe_harbor_codes_are_random_and_still_join(people):
    people.table("labs", patient=["S002", "S001", "S002"])
    people.publish(posture="safe_harbor")
    one, two = people.column("t", "subject_id")
    assert people.column("labs", "patient") == [two, one, two]
    people.publish(posture="safe_harbor", force=True)
    assert not {one, two} & set(people.column("t", "subject_id"))


@pytest.mark.parametrize(
    "rule",
    ["seen: keep", "age: keep", "city: redact", "district: suppress_small_cell", "zip: cap"],
)
def test_no_rule_can_quietly_break_safe_harbor(people, rule):
    with pytest.raises(RulesError, match="safe_harbor posture does not allow"):
        people.publish(f"columns: {{{rule}}}", posture="safe_harbor")


def test_safe_harbor_turns_a_shift_into_a_year_and_lists_an_overruled_guess(people):
    rules = "columns: {seen: date_jitter, district: {action: keep, not_identifier: true}}"
    assert "t.district" in people.publish(rules, posture="safe_harbor").warnings[0]
    assert (people.rows("t")[0]["seen"], people.rows("t")[0]["district"]) == ("2020", "North")


@pytest.mark.parametrize("authority", [None, "", " \n", "\ufeff"])
def test_a_limited_data_set_needs_its_agreement(people, authority):
    if authority is not None:
        people.authorize(authority)
    with pytest.raises(StudyError, match=r"phi_limited_dataset\.md"):
        people.publish(posture="limited_dataset")
    assert not people.zones.output.exists()


def test_the_agreement_alone_changes_nothing(people):
    people.authorize()
    people.publish()
    assert "city" not in people.rows("t")[0]


def test_a_limited_data_set_keeps_dates_town_and_zip_and_is_closed_to_models(people):
    people.authorize()
    people.publish("posture: limited_dataset")
    assert without_ids(people)[0] == {
        "dob": f"{YEAR - 89}-12-31", "age": "88", "seen": "2020-03-04T10:00:00Z",
        "city": "Boston", "district": "North", "state": "MA", "zip": "02139",
    }  # fmt: skip
    assert not Bundle.load(people.zones).open_to_models
    people.publish("posture: limited_dataset\ngates: {allow_limited_dataset: true}")
    assert Bundle.load(people.zones).open_to_models
    with pytest.raises(RulesError, match="does not allow"):
        people.publish("posture: limited_dataset\ncolumns: {name: keep}")


def test_a_plan_for_a_limited_data_set_cannot_serve_another_posture(people):
    plan = studies.plan_study("trial", people.source, posture="limited_dataset").path
    with pytest.raises(RulesError, match="only the limited_dataset"):
        people.publish(plan, posture="date_shift")


def test_a_models_work_on_a_limited_data_set_leaves_green_with_it(people):
    people.authorize()
    people.publish(posture="limited_dataset")
    (people.zones.agent / "table.csv").write_text("Boston")
    assert "moved" in people.publish().warnings[-1]
    assert "boston" not in people.output()
    assert [p.read_text() for p in people.zones.root.glob("data/withdrawn/*/*/*")] == ["Boston"]
