import datetime
import hashlib
import json
import logging
import pickle
import random
import subprocess
import sys
import uuid
from pathlib import Path

import pytest

from redaction.metadata import (
    InvalidMetadataError,
    MetadataLimitError,
    PHIDetectedError,
    sql_parser,
    validate_no_phi,
)
from tests.services import ROOT

CASES = Path(__file__).with_name("cases.jsonl").read_text("utf-8").splitlines()


def refused_paths(metadata):
    try:
        validate_no_phi(metadata)
    except PHIDetectedError as error:
        return error.paths
    return []


def nested(levels):
    value = 1
    for _ in range(levels):
        value = {"a": value}
    return value


@pytest.mark.parametrize("case", [json.loads(line) for line in CASES])
def test_the_guard_names_exactly_the_offending_paths(case):
    assert refused_paths(case["metadata"]) == case["paths"]


@pytest.mark.parametrize(
    "key",
    """patient_name PatientNames patientFullName patient-id patientIDs PATIENTIDS patientid
    firstname FIRST_NAMES lastName2 full.name surname birthDate birthdays dateOfBirth DATEOFBIRTH
    datesOfBirth DOB D.O.B. DoB dobs SSNs ssnLast4 socialSecurityNumber MRNs medicalRecordNumber
    phones phonenumber HOMEPHONE mobile mobileNo e-mail eMail emailaddress contactEmails addresses
    addressLine1 street streetName postalCode postcode ZIP zipcodes zip5 pii rawPII driversLicense
    driver's_licence DRIVERSLICENSE driving_licence passports passportNo ｓｓｎ
    patientExternalId""".split(),  # noqa: SIM905
)
def test_a_sensitive_key_is_refused_in_any_spelling(key):
    assert refused_paths({key: "x"}) == [key]


@pytest.mark.parametrize(
    "key",
    """gzip unzip microphone automobile adobe className modelName fileName name id lastModified
    firstToken outpatient patientCount emailCount zipFile bindAddress patientIdHash addressed
    hotel streetlight fullText tokens""".split(),  # noqa: SIM905
)
def test_a_key_that_only_resembles_one_passes(key):
    assert refused_paths({key: "x"}) == []


def test_a_plain_key_is_sensitive_inside_a_patient():
    metadata = {"patients": [{"id": 7, "name": "x", "age": 61}], "tool": {"id": 7, "name": "x"}}
    assert refused_paths(metadata) == ["patients[0].id", "patients[0].name"]


@pytest.mark.parametrize("key", ["mira.tollan@example.org", "123-45-6789", "ssn_123-45-6789"])
def test_a_key_that_is_an_identifier_is_masked(key):
    with pytest.raises(PHIDetectedError) as caught:
        validate_no_phi({"seen": {key: {"phone": "x"}}})
    shown = f"{caught.value} {caught.value!r} {caught.value.paths}"
    assert "tollan" not in shown and "6789" not in shown
    assert caught.value.paths[0].startswith("seen.[")


def test_json_inside_a_string_is_checked_too():
    assert refused_paths({"arguments": '{"last_name": "x"}'}) == ["arguments"]


def test_a_tally_of_redactions_passes_but_cannot_carry_a_value():
    assert refused_paths({"redactions": {"SSN": 1, "EMAIL": 2}}) == []
    assert refused_paths({"redactions": {"SSN": 123456789}}) == ["redactions.SSN"]


@pytest.mark.parametrize(
    "model",
    """gpt-4o-2024-08-06 claude-3-5-sonnet-20241022 claude gemma2:9b gemini-2.5-pro-preview-05-06
    meta-llama/Llama-3.1-8B-Instruct us.anthropic.claude-sonnet-4-20250514-v1:0 Hermes-3
    claude-3-5-sonnet@20240620 ft:gpt-4o-mini-2024-07-18:acme::9aBcD123""".split(),  # noqa: SIM905
)
def test_model_names_pass(model):
    assert refused_paths({"modelUsed": model, "model": model}) == []


@pytest.mark.parametrize("key", ["model", "hash", "version", "tokens", "createdAt", "columns"])
@pytest.mark.parametrize("value", ["123-45-6789", "mira@example.org", "call 617-555-0142"])
def test_a_technical_key_does_not_shelter_an_identifier(key, value):
    assert refused_paths({key: value}) == [key]


def test_a_models_bare_name_and_a_services_address_pass():
    assert refused_paths({"by": "Claude 3.5 Sonnet", "baseUrl": "https://llm.example/v1"}) == []
    assert refused_paths({"baseUrl": "https://example.org/journal/kpruett"}) == ["baseUrl"]


def test_machine_made_values_are_never_refused_by_chance():
    rng = random.Random(1)
    for _ in range(500):
        digits = "".join(rng.choices("0123456789", k=32))
        moment = datetime.datetime.fromtimestamp(rng.uniform(0, 2e9), datetime.UTC)
        metadata = {
            "a": [str(uuid.UUID(digits)), str(uuid.UUID(int=rng.getrandbits(128))), digits],
            "b": [moment.isoformat(), str(moment), hashlib.sha256(digits.encode()).hexdigest()],
            "c": f"run {uuid.UUID(digits)} ended {moment.isoformat()}",
            "fingerprint": digits[:16],
            "spanId": digits[16:],
            "inputTokens": digits[:9],
            "apiVersion": moment.date().isoformat(),
        }
        assert refused_paths(metadata) == [], metadata


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT 1 FROM t WHERE 48213 = patient_id",
        "select 1 from t where patientId in (1, 2)",
        "SELECT 1 FROM t WHERE lower(t.last_name) = lower('x')",
        "SELECT 1 FROM t WHERE mrn BETWEEN 1 AND 2",
        'SELECT 1 FROM t WHERE last_name = "xq"',
        "SELECT 1 FROM t WHERE `first name` = 'x'",
        "SELECT TOP 5 a FROM [t] WHERE [LastName] = N'x'",
        "SELECT 1 FROM t WHERE data->>'ssn' = 'x'",
        "SELECT 1 FROM t WHERE last_name ~* '^x'",
        "SELECT 1 FROM t WHERE patient_id = ANY(ARRAY[1, 2])",
        "SELECT 1 FROM Patient p JOIN w ON w.p = p.id WHERE p.name = 'x'",
        "SELECT CASE mrn WHEN 7 THEN 1 END FROM t",
        "WITH a AS (SELECT * FROM t WHERE zip = 'x') SELECT 1 FROM a",
        "SELECT 1; UPDATE t SET phone = 'x'",
        "INSERT INTO t (age, first_name) VALUES (3, 'x')",
        "EXPLAIN ANALYZE SELECT 1 FROM t WHERE patient_id = 7",
        "SELEC 1 FORM t WHERE (last_name = 'x'",
        "patient_id = 7",
        "SELEC 1 FORM t WHERE ('x' = t.last_name",
        "SELECT 1 FROM patients WHERE (name = 'x'",
        "SELECT 1 FROM (SELECT last_name AS n FROM t) s WHERE n = 'x'",
        "WITH a AS (SELECT mrn m FROM t), b AS (SELECT m k FROM a) SELECT 1 FROM b WHERE k = 7",
        "SELECT 1 FROM t WHERE MATCH(last_name) AGAINST('x')",
        # Unbounded, the parser would backtrack over this for years.
        "SELECT " + "DATE(" * 35 + "a" + ")" * 35 + " FROM t WHERE mrn = 7",
        "SELECT " + "a, " * 10_000 + "b FROM t WHERE mrn = 7",
        "SELECT 1 FROM t WHERE " + "(" * 3000 + "mrn = 7" + ")" * 3000,
    ],
    ids=lambda sql: sql[:60],
)
def test_sql_that_compares_a_sensitive_column_with_a_literal_is_refused(sql, caplog):
    with caplog.at_level(logging.DEBUG):
        assert refused_paths({"sql": sql}) == ["sql"]
    assert caplog.records == []


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT 1 FROM t WHERE patient_id = %s AND mrn = %(mrn)s",
        "SELECT 1 FROM t WHERE patient_id = $1",
        "SELECT 1 FROM (SELECT RANK() OVER (PARTITION BY mrn ORDER BY a) n FROM t) s WHERE n = 1",
        "SELECT 1 FROM t WHERE patient_id = ? OR patient_id = :id",
        'SELECT 1 FROM "a" JOIN "b" ON "a"."patient_id" = "b"."id" WHERE age > 60',
        "SELECT 1 FROM t WHERE email IS NOT NULL AND phone <> ''",
        "SELECT 1 FROM t GROUP BY ward HAVING COUNT(DISTINCT patient_id) > 5",
        "SELECT 1 FROM t WHERE patient_id IN (SELECT patient_id FROM w WHERE area > 4)",
        "SELECT 1 FROM t WHERE dob < NOW() - INTERVAL '60 years'",
        "SELECT 1 FROM t WHERE seen BETWEEN '2025-01-01' AND '2025-03-31'",
    ],
)
def test_sql_without_such_a_literal_passes(sql):
    assert refused_paths({"sql": sql}) == []


def test_a_filter_on_a_sensitive_field_is_refused_at_its_value():
    filters = [
        {"field": "status", "value": "open"},
        {"field": "last_name", "op": "in", "values": ["xq"]},
        {"name": "email", "value": 12},
    ]
    assert refused_paths({"filters": filters}) == ["filters[1].values"]


@pytest.mark.parametrize(
    ("value", "path"),
    [
        ([["ssn", "12"]], "x[0][1]"),
        ([("ward", "b"), ("Last name", "xq")], "x[1][1]"),
        ([["patient_ids", [7, 8]]], "x[0][1]"),
        ([["phone", 6175550142]], "x[0][1]"),
        ('[["last_name", "xq"]]', "x"),
        ([["status", "=", "open"], ["last_name", "ilike", "xq%"]], "x[1][2]"),
        ({"field": "patient_id", "value": 48213}, "x.value"),
        ({"columns": ["count(*)", "last_name"], "rows": [[61, "xq"]]}, "x.rows[0][1]"),
        ([["ward", "age", "last_name"], ["b", 61, "xq"]], "x[1][2]"),
    ],
)
def test_a_value_is_refused_by_the_name_beside_it(value, path):
    assert refused_paths({"x": value}) == [path]


@pytest.mark.parametrize(
    "value",
    [
        ["ssn", "dob"],
        [["first_name", "last_name"], ["email", "status"], ["last_name", "created_at"]],
        [["last_name", "ASC"], ["patient_id", 1], ["dob", -1]],
        [["ssn", "varchar(11)"], ["last_name", "text"], ["patient_id", "int64"]],
        [["email", 250_000], ["phone", 12], ["MRN", 3], ["SSN", 0.25]],
        [["email", "Email address"], ["first_name", "First name"]],
        [["mobile", "12%"], ["email", "template_v2"]],
        [["sort", "last_name"], ["direction", "up"]],
        [["ssn", None], ["last_name", "[NAME]"], ["patient_id", "a3f5b8c2d9e1f0a7"]],
        [["last_name", {"type": "input"}]],
        ["email", "!=", ""],
        {"columns": ["patient_id", "age"], "rows": [["a3f5b8c2d9e1f0a7", 61]]},
        {"columns": ["patient_id"], "rows": 10},
    ],
)
def test_what_is_said_about_a_field_passes(value):
    assert refused_paths({"x": value}) == []


@pytest.mark.parametrize(
    ("condition", "refused", "passing"),
    [
        ("age > %s AND last_name = %s", [60, "xq"], [60, None]),
        ("note <> 'why?' AND mrn = ? AND age > ?", [7, 60], ["[MRN]", 60]),
        ("age > $2 AND patient_id = ANY($1::int[])", [[7], 60], [[], 60]),
        ("patient_id IN %(ids)s LIMIT %(n)s", {"ids": [7], "n": 5}, {"ids": [], "n": 5}),
        ("age > :age AND :a = lower(last_name)", {"a": "xq", "age": 6}, {"a": "", "age": 6}),
        ("mrn = @m AND age > @a", {"@m": 7, "@a": 6}, {"@m": "a3f5b8c2d9e1f0a7", "@a": 6}),
        ("age > %s AND mrn = %s", [[60, 7]], []),
        ("(age > ? AND last_name LIKE ?", [60, "xq%"], [60, "%"]),
    ],
)
def test_a_parameter_is_judged_by_the_column_that_it_is_bound_to(condition, refused, passing):
    sql = f"SELECT 1 FROM t WHERE {condition}"
    assert refused_paths({"sql": sql, "queryParams": refused}) == ["queryParams"]
    assert refused_paths({"ran": [sql, refused]}) == ["ran[1]"]
    assert refused_paths({"sql": sql, "params": passing, "ran": [sql, passing]}) == []


def test_parameters_pass_beside_a_query_that_only_selects_or_joins_on_a_sensitive_column():
    sql = "SELECT last_name FROM a JOIN b ON a.patient_id = b.id WHERE age > %s LIMIT %s"
    assert refused_paths({"sql": sql, "params": [60, 10]}) == []


def test_what_is_no_parameter_passes_beside_a_query_with_a_sensitive_placeholder():
    sql = "SELECT 1 FROM t WHERE mrn = %s"
    metadata = {"sql": sql, "params": {"temperature": 1}, "chartValues": [4], "took": [sql, 0.2]}
    assert refused_paths(metadata) == []


def test_inserted_parameters_and_those_among_many_queries_are_refused():
    sql = "INSERT INTO t (age, first_name) VALUES (%s, %s)"
    assert refused_paths({"sql": sql, "args": [3, "xq"]}) == ["args"]
    assert refused_paths({**{f"sql{n}": sql for n in range(20)}, "args": [3, "xq"]}) == ["args"]


def test_sqlglots_private_step_still_bounds_its_parser():
    def dates(levels):
        return sql_parser.parse("SELECT " + "DATE(" * levels + "a" + ")" * levels)

    # Without the bound the second is read too, in some thousand steps.
    assert dates(2) and dates(10) is None


def test_a_long_chain_of_comparisons_is_read_in_one_pass():
    assert refused_paths({"sql": "SELECT 1 FROM t WHERE mrn=" + "a=" * 8000 + "a"}) == []


def test_the_limits_are_exact():
    validate_no_phi(nested(32))
    validate_no_phi({"a": "x" * (65536 - 8)})
    with pytest.raises(MetadataLimitError, match="32 levels"):
        validate_no_phi(nested(33))
    with pytest.raises(MetadataLimitError, match="64 KB"):
        validate_no_phi({"a": "x" * (65536 - 7)})


@pytest.mark.parametrize("make", [lambda: nested(5000), lambda: [[]] * 10**6, lambda: "é" * 40000])
def test_far_past_a_limit_is_the_same_refusal(make):
    with pytest.raises(MetadataLimitError):
        validate_no_phi({"a": make()})


@pytest.mark.parametrize(
    "value",
    [
        float("nan"),
        float("inf"),
        b"x",
        {1},
        uuid.UUID(int=1),
        "\x00",
        "\ud800",
        {(1,): 1},
        1 << 2000,
    ],
    ids=lambda value: type(value).__name__,
)
def test_what_json_cannot_hold_is_refused_with_its_path(value):
    with pytest.raises(InvalidMetadataError, match=r"at a\[0\],"):
        validate_no_phi({"a": [value]})


def test_a_cycle_is_refused():
    metadata = {}
    metadata["self"] = metadata
    with pytest.raises(InvalidMetadataError, match="contains itself"):
        validate_no_phi(metadata)


def test_the_error_survives_pickling():
    assert pickle.loads(pickle.dumps(PHIDetectedError(["a", "b"]))).paths == ["a", "b"]


def test_a_script_loads_neither_django_nor_sqlglot():
    script = (
        "import sys; from redaction.metadata import *;"
        "validate_no_phi({'hash': hash_entity_id(1)});"
        "assert not {'django', 'sqlglot'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)


def test_the_time_of_an_admission_or_a_discharge_is_refused():
    times = dict.fromkeys(["createdAt", "admittedAt", "date_of_death"], "2025-03-14T09:30:00Z")
    paths = refused_paths({**times, "discharged_at": "2025-03-14", "admissionType": "planned"})
    assert paths == ["admittedAt", "date_of_death", "discharged_at"]
