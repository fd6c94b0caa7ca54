"""What becomes of a column that no rule names."""

import random
import uuid

import polars as pl
import pytest

from studies.bundle import Posture
from studies.planning.column import RawColumn
from studies.planning.judge import judge_table
from studies.planning.postures import default_rule
from studies.planning.profile import Profile

chance = random.Random(1)


def many(make, count=40):
    return [str(make(n)) for n in range(count)]


def cycle(*values):
    return list(values) * 8


def digits(count):
    return chance.randrange(10 ** (count - 1), 10**count)


GIVEN = ["Maria", "James", "Priya", "Chen", "Olga", "Ahmed", "Grace", "Tomás"]
FAMILY = ["Okafor", "Nguyen", "Kowalski", "Patel", "Garcia"]
PEOPLE = [f"{given} {family}" for given in GIVEN for family in FAMILY]
DATES = many(lambda n: f"20{10 + n % 12}-{1 + n % 12:02}-{1 + n % 28:02}")
SMALL = many(lambda n: chance.randrange(1, 120))
FLAGS = cycle("yes", "no")
SEVEN = many(lambda n: digits(7))
OPAQUE = many(lambda n: f"{chance.getrandbits(40):x}q")
TOWNS = cycle("Boston", "Worcester", "Chennai", "Springfield", "Tucson")


def action(header, values, table="data"):
    profile = Profile()
    profile.add(pl.Series(values, dtype=pl.String))
    (judgement,) = judge_table(table, [RawColumn("0", header, profile, None)])
    return default_rule(judgement.category, Posture.DATE_SHIFT).action


BY_VALUES = {
    "date_jitter": [
        DATES,
        many(lambda n: f"{1 + n % 12}/{1 + n % 28}/2019 3:05 PM"),
        many(lambda n: f"{1 + n % 28:02}MAR2020"),
        many(lambda n: f"March {1 + n % 28}, 2020"),
        many(lambda n: f"2019{1 + n % 12:02}{1 + n % 28:02}"),
        [*DATES, "unknown", "see notes"],
    ],
    "hmac_pseudonymize": [
        many(lambda n: uuid.UUID(int=chance.getrandbits(128))),
        many(lambda n: f"AB-{n:04}"),
        many(lambda n: f"P{n % 7:03}"),
        many(lambda n: digits(9)),
        many(lambda n: digits(10)),
        many(lambda n: digits(6)),
        many(lambda n: f"{chance.randrange(10**6):08}"),
        cycle("4829173", "9920417", "1173820"),
        many(lambda n: n + 1),
        OPAQUE,
    ],
    "drop": [
        PEOPLE,
        [name.upper() for name in PEOPLE],
        [name.lower() for name in PEOPLE],
        cycle(*FAMILY),
        cycle(*GIVEN),
        cycle("Dr. Okafor", "Dr. Lindqvist", "Dr. Smith"),
        TOWNS,
        many(lambda n: f"user{n}@example.org"),
        many(lambda n: f"(617) 555-01{n:02}"),
        many(lambda n: f"+44 20 7946 0{n:03}"),
        many(lambda n: f"999-{n + 10}-{digits(4)}"),
        many(lambda n: f"10.2.{n}.7"),
        many(lambda n: f"{42 + chance.random():.6f}"),
        many(lambda n: f"{-71 - chance.random():.5f}"),
        many(lambda n: f"42.{digits(5)}, -71.{digits(5)}"),
        many(lambda n: f"POINT(-71.{digits(5)} 42.{digits(5)})"),
        many(lambda n: f"{n + 10} {chance.choice(FAMILY)} Underpass"),
        many(lambda n: f"{n + 10} Main Street"),
        many(lambda n: f"scan_{n}.jpg"),
        many(lambda n: "".join(chance.choices("bcdfghklmnprstvz", k=8))),
        cycle("Jan-20", "Mar-21"),
        cycle("January", "March", "June"),
        cycle("Februar", "März", "Oktober", "Dezember"),
    ],
    "generalize": [
        cycle("2020-Q1", "2021-W05"),
        cycle("02139", "10027", "94110"),
        many(lambda n: f"2020-{1 + n % 12:02}"),
    ],
    "redact": [many(lambda n: f"Felt unwell for {n} days and then stayed at home")],
    "keep": [
        SMALL,
        FLAGS,
        cycle("mild", "moderate", "severe"),
        ["mild", "moderate", "severe"],
        cycle("White", "Black", "Asian", "Other"),
        cycle("A+", "O-", "AB+"),
        cycle("Texas", "Georgia", "Virginia", "Ohio"),
        cycle("metformin", "Lipitor", "Isoniazid"),
        cycle("V1", "V2", "V3"),
        cycle("007", "012", "100"),
        many(lambda n: f"{chance.uniform(3, 180):.2f}"),
        many(lambda n: chance.random()),
        many(lambda n: chance.uniform(15, 130)),
        many(lambda n: int(10 ** chance.uniform(1, 7))),
        many(lambda n: chance.randrange(150, 450) * 1000),
        many(lambda n: f"{100 + n}/{60 + n}"),
        many(lambda n: f"{n + 5} mg"),
        many(lambda n: f"{n % 24}:{n:02}"),
        many(lambda n: f"E{10 + n}.{n % 10}"),
        ["195662009", "44054006", "428211000124100", "38341003"],
        ["72514-3", "8302-2", "29463-7", "4548-4"],
    ],
}


@pytest.mark.parametrize(
    ("expected", "values"),
    [
        pytest.param(expected, values, id=f"{expected}: {values[0]}")
        for expected, columns in BY_VALUES.items()
        for values in columns
    ],
)
def test_a_column_whose_name_says_nothing_is_judged_by_its_values(expected, values):
    assert action("q7", values) == expected


ODD_WORDS = cycle("Xq", "Zzv Wy", "Brr")
BY_NAME = [
    ("drop", ODD_WORDS, "FIRST LAST MIDDLE MAIDEN surname pt_name NameFirst OWNERNAME initials"),
    ("drop", PEOPLE, "attending completed_by next_of_kin guardian Nombre contact.name INVNAM"),
    ("drop", SEVEN, "SSN DRIVERS PASSPORT homephone Tel fax_no aadhaar nhs_number licence UDI"),
    ("drop", OPAQUE, "policy_no username device_serial_number SERIES_UID e-mail imei"),
    ("drop", ODD_WORDS, "CITY COUNTY BIRTHPLACE village taluk addr_line_1 StreetAddress employer"),
    ("drop", SMALL, "LAT LON longitude gps_x FIPS census_tract month_of_birth dob_day house_no"),
    ("hmac_pseudonymize", SMALL, "id PATIENT subject_id SUBJID USUBJID person_id hadm_id SEQN"),
    ("hmac_pseudonymize", SMALL, "record_id patientunitstayid mrn ENCOUNTERID participantID ptid"),
    ("hmac_pseudonymize", OPAQUE, "person_source_value accession specimen_no claim_number code"),
    ("hmac_pseudonymize", cycle("Mercy Hospital", "St Luke Clinic"), "site hospital site_name"),
    ("birthdate", DATES, "DOB BIRTHDATE date_of_birth BRTHDTC birth_datetime Geburtsdatum D.O.B."),
    ("birthdate", many(lambda n: 1940 + n), "year_of_birth yob birth_year"),
    ("date_jitter", DATES, "admittime dod START_YEAR phone_call_date creat_4 updated_by zip"),
    ("date_jitter", many(lambda n: 43000 + 7 * n), "visit_date AdmitDate start"),
    ("date_jitter", many(lambda n: 1600000000 + 86411 * n), "created_at timestamp event_time"),
    ("cap", SMALL, "age AGE anchor_age age_at_dx ageYears RIDAGEYR mother_age Age(years)"),
    ("generalize", cycle("02139", "10027"), "ZIP zipcode postal_code PostCode pincode"),
    ("generalize", cycle("02139", "10027"), "PSTL_CD home_cd lab_value"),
    ("generalize", cycle("02139", "10027", "94110-2207"), "q7"),
    ("cap", SMALL, "Età edad_años Alter_Jahre wiek years"),
    ("hmac_pseudonymize", SMALL, "Patientennummer Fall-Nr NHC num_paciente HospNo RANDNO"),
    ("keep", many(lambda n: digits(5)), "NT-proBNP CK d_dimer"),
    ("keep", SMALL, "CD4 baseline_cd4 status_cd"),
    ("suppress_small_cell", ODD_WORDS, "district District_Name"),
    ("keep", SEVEN, "condition_concept_id itemid rxcui ndc drug_code DIAGNOSIS1 REASONCODE"),
    ("keep", SEVEN, "viral_load platelets TOTAL_COST INCOME HEALTHCARE_COVERAGE fnlwgt"),
    ("keep", cycle("99213", "99214", "93000"), "cpt procedure_code CODE hcpcs_cd"),
    ("keep", many(lambda n: f"I{n + 100}"), "icd_code icd10 dx1 diag_2"),
    ("keep", FLAGS, "has_phone email_consent covid thyroid address_verified paid photo_taken"),
    ("keep", FLAGS, "given_birth mobile name_checked insurance_id_seen date_known"),
    ("keep", SMALL, "stage dosage percentage lipid fluid uric_acid visit_number study_day"),
    ("keep", SMALL, "time time_to_event follow_up_months cell_count ward_days birth_weight week"),
    ("keep", many(lambda n: f"{20 + chance.random() * 9:.6f}"), "bmi radius_mean weight_kg"),
    ("keep", cycle("Metformin", "Aspirin"), "drug_name medication_name generic_name test_name"),
    ("keep", cycle("Lung", "Breast", "Colon"), "site tumor_site location"),
    ("keep", cycle("home", "work", "mobile"), "phone_type contact_method address_type"),
    ("keep", cycle("Massachusetts", "Kerala"), "state STATE province"),
    ("keep", cycle("http://snomed.info/sct", "http://loinc.org"), "SYSTEM"),
    ("keep", cycle("0", "1"), "pid patient cp mi home"),
    ("keep", many(lambda n: 240 + n % 9), "gestational_age"),
    ("keep", cycle("Urban", "Rural"), "residence locality"),
    ("keep", many(lambda n: 1990 + n), "year diagnosis_year years"),
    ("redact", cycle("ok", "call back"), "notes Comments other_specify chief_complaint"),
]


@pytest.mark.parametrize(
    ("expected", "values", "header"),
    [
        pytest.param(expected, values, header, id=f"{expected}: {header}")
        for expected, values, headers in BY_NAME
        for header in headers.split()
    ],
)
def test_a_name_decides_where_the_values_bear_it_out(expected, values, header):
    assert action(header, values) == expected


@pytest.mark.parametrize("header", ["result", "status", "amount", "sex", "label"])
@pytest.mark.parametrize(
    "values",
    [
        OPAQUE,
        many(lambda n: digits(10)),
        DATES,
        PEOPLE,
        many(lambda n: f"u{n}@example.org"),
        many(lambda n: f"123-45-{digits(4)}"),
    ],
    ids=["opaque", "long numbers", "dates", "people", "emails", "ssns"],
)
def test_a_harmless_name_does_not_let_identifiers_pass(header, values):
    assert action(header, values) != "keep"


@pytest.mark.parametrize("header", ["diagnosis", "icd_code", "code"])
@pytest.mark.parametrize("values", [DATES, PEOPLE, many(lambda n: f"123-45-{digits(4)}")])
def test_nor_does_the_name_of_a_code(header, values):
    assert action(header, values) != "keep"


def test_a_bare_name_is_a_thing_only_in_a_table_of_things():
    drugs = cycle("Metformin", "Aspirin")
    assert action("name", drugs, "drugs") == "keep"
    assert action("name", PEOPLE, "drugs") == "drop"
    assert action("name", drugs, "visits") == "drop"


def test_a_date_in_three_columns_keeps_only_its_year(study):
    study.table(
        "t", visit_year=["2020"] * 3, visit_month=["3", "4", "5"], visit_day=["7", "8", "9"]
    )
    study.publish()
    assert study.rows("t") == [{"visit_year": "2020"}] * 3


def test_a_coordinate_near_zero_is_known_by_its_neighbour(study):
    north, east = (many(lambda n, at=at: f"{at + chance.random():.5f}") for at in (0, 32))
    study.table("t", a=north, b=east, sex=cycle("F", "M", "F", "M", "F"))
    study.publish()
    assert list(study.rows("t")[0]) == ["sex"]


def test_a_profile_stays_small_and_still_estimates_the_distinct_values():
    whole, part = Profile(), Profile()
    for start in range(0, 60_000, 20_000):
        whole.add(pl.int_range(start, start + 20_000, eager=True).cast(pl.String))
    part.add(pl.int_range(0, 60_000, 6, eager=True).cast(pl.String))
    assert len(whole.sample) <= 2048
    assert 54_000 < whole.distinct < 66_000
    assert part.share_within(whole) == 1
    assert 0.1 < whole.share_within(part) < 0.25


def test_a_description_beside_record_numbers_does_not_make_them_codes(study):
    wording = cycle("Asthma", "Gout", "Anemia", "Migraine", "Eczema")
    study.table("t", code=SEVEN, description=wording, status=TOWNS)
    study.publish()
    assert study.column("t", "description") == wording
    assert not [value for value in (*SEVEN, *TOWNS) if f'"{value.lower()}"' in study.output()]
