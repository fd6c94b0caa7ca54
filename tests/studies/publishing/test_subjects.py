"""One shift for each subject, and pseudonyms that still join."""

import hmac
import re
from datetime import date

import pytest

import studies
from studies.scrubbing.pseudonyms import keyed_hashes

DAY = "2020-06-15"
IDS = [f"S{n:03}" for n in range(12)]
NUMBERS = [str(n) for n in range(1, 13)]
DAYS = [DAY] * 12


def shifts(study, table):
    days = study.column(table, "seen")
    return [day and (date.fromisoformat(day) - date.fromisoformat(DAY)).days for day in days]


def test_a_pseudonym_is_the_documented_hmac(keyed):
    keyed.table("t", subject_id=["S001"], seen=[DAY])
    keyed.publish()

    def digest(purpose):
        key = hmac.digest(b"\xab" * 32, f"v1:{purpose}:trial".encode(), "sha256")
        return hmac.digest(key, b"S001", "sha256")

    assert keyed.column("t", "subject_id") == ["SUBJ_" + digest("pseudonym").hex()[:12]]
    days = int.from_bytes(digest("date-shift")[:8]) % 360 - 180
    assert shifts(keyed, "t") == [days + (days >= 0)]


def test_the_fast_hmac_is_the_standard_one():
    key, messages = bytes(range(32)), [b"", b"a", b"\xff" * 200]
    assert keyed_hashes(key)(messages) == [hmac.digest(key, each, "sha256") for each in messages]


def test_shifts_use_the_whole_range_but_never_zero(keyed):
    keyed.table("t", subject_id=range(300), seen=[DAY] * 300)
    keyed.publish("max_days: 3")
    assert set(shifts(keyed, "t")) == {-3, -2, -1, 1, 2, 3}


def test_two_studies_cannot_be_linked(keyed):
    keyed.table("t", subject_id=IDS)
    keyed.publish()
    other = studies.publish_study("other", keyed.source).bundle / "datasets" / "t.jsonl"
    assert not set(keyed.column("t", "subject_id")) & set(
        re.findall(r"SUBJ_\w+", other.read_text())
    )


REVERSED = NUMBERS[::-1]
LAYOUTS = {
    "the key has another name": ({"Id": IDS}, {"Id": NUMBERS, "PATIENTID": IDS}, None),
    "numbers as keys": ({"id": NUMBERS}, {"id": REVERSED, "patient_id": NUMBERS}, None),
    "numbers saved as floats": ({"id": NUMBERS}, {"patient": [f"{n}.0" for n in NUMBERS]}, None),
    "a name that says nothing": ({"subject_id": IDS}, {"who": IDS}, None),
    "no name says anything": ({"a": IDS}, {"b": IDS}, None),
    "a second key": ({"subject_id": NUMBERS, "mrn": REVERSED}, {"mrn": REVERSED}, None),
    "a constant study id": ({"subject_id": IDS}, {"study_id": ["T1"] * 12, "mrn": IDS}, None),
    "a visit's id comes first": (
        {"a": IDS, "dob": [f"{1950 + n}-01-20" for n in range(12)]},
        {"csn": REVERSED, "a": IDS},
        None,
    ),
    "through encounters": (
        {"subject_id": NUMBERS},
        {"id": NUMBERS, "encounter_id": REVERSED},
        {"id": REVERSED, "subject_id": NUMBERS},
    ),
    "a doctor is no link": (
        {"subject_id": IDS},
        {"provider_id": ["D001"] * 12, "encounter": [f"E{n}77" for n in NUMBERS]},
        {"id": [f"E{n}77" for n in NUMBERS], "subject_id": IDS, "provider_id": ["D001"] * 12},
    ),
}


@pytest.mark.parametrize(("patients", "labs", "encounters"), LAYOUTS.values(), ids=LAYOUTS)
def test_a_subject_has_one_shift_in_every_table(keyed, patients, labs, encounters):
    keyed.table("patients", **patients, seen=DAYS)
    keyed.table("labs", **labs, seen=DAYS)
    if encounters:
        keyed.table("encounters", **encounters)
    keyed.publish()
    assert shifts(keyed, "labs") == shifts(keyed, "patients")
    assert len(set(shifts(keyed, "labs"))) > 6


def test_a_repeated_key_that_looks_like_a_label_is_still_replaced(keyed):
    keyed.table("patients", subject_id=["AB1", "CD2", "EF3"])
    keyed.table("labs", group=["AB1", "CD2", "EF3"] * 5)
    keyed.publish()
    assert keyed.column("labs", "group") == keyed.column("patients", "subject_id") * 5


def test_a_scale_from_one_to_five_is_no_key_in_a_study_of_five(keyed):
    keyed.table("t", subject_id=NUMBERS[:5], q1=["2", "1", "5", "4", "3"])
    keyed.publish()
    assert keyed.column("t", "q1") == ["2", "1", "5", "4", "3"]


def test_a_row_without_a_subject_loses_its_date(keyed):
    keyed.table("t", subject_id=["S001", "", "NA"], seen=[DAY] * 3)
    keyed.publish()
    assert keyed.rows("t")[1:] == [{"subject_id": None, "seen": None}] * 2
    assert keyed.reported("t", "seen")["nulled"] == 2


def test_without_any_key_each_row_is_its_own_subject_and_the_user_is_told(keyed):
    keyed.table("t", seen=DAYS, left=["2020-06-20"] * 12)
    assert "no subject" in keyed.publish().warnings[0]
    stays = {date.fromisoformat(r["left"]) - date.fromisoformat(r["seen"]) for r in keyed.rows("t")}
    assert [stay.days for stay in stays] == [5]
    assert 0 not in shifts(keyed, "t") and len(set(shifts(keyed, "t"))) > 6


def test_the_rules_can_name_the_subject(keyed):
    keyed.table("t", subject_id=IDS, household_id=["H001"] * 12, seen=DAYS)
    keyed.publish("tables: {t: {subject: household_id}}")
    assert len(set(shifts(keyed, "t"))) == 1


def test_a_birth_date_tells_a_persons_key_from_a_visits_and_a_doctors(keyed):
    born = [f"{1950 + n}-01-20" for n in range(6)]
    keyed.table("t", csn=NUMBERS, doc_id=["D1"] * 12, a=IDS[:6] * 2, dob=born * 2, seen=DAYS)
    assert not keyed.publish().warnings
    assert shifts(keyed, "t")[:6] == shifts(keyed, "t")[6:]
    assert len(set(shifts(keyed, "t"))) > 1


def test_the_user_is_told_when_the_subject_is_a_guess_among_several_ids(keyed):
    keyed.table("t", csn=NUMBERS, a=IDS[:6] * 2, seen=DAYS)
    assert "its first id, csn" in keyed.publish().warnings[0]
