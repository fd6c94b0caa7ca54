import json
import re

import pytest

from redaction.logs import LogConfigError, sanitize

R = "[REDACTED]"


@pytest.mark.parametrize(
    "line",
    [
        "SSN «123-45-6789» was checked",
        "mail to «mira@example.org» bounced",
        "call «(617) 555-0142» today",
        "opened «PT12345678»",
        "chart MRN «4471926» merged",
        "aadhaar «2345 6789 0124» verified",
        "PAN «ABCPE1234F» verified",
        "admitted on «03/14/2025» to ward 4",
        "admitted on «March 14, 2025» to ward 4",
        "admitted on «2025-03-14» to ward 4",
        "using «sk-ant-api03-Zx81kQpLm20vTy7RbNc4Hd9W»",
        "sent Bearer «eyJhbGciOi.eyJzdWIiOjF9.dBjftJeZ4CVP» upstream",
        "sent Bearer «0b1e7c52-8d0e-4c7b-9a55-3f1d2e6a7b90» upstream",
        "using «sk-3f2a9c1d8e7b6a5f4e3d2c1b0a9f8e7d»",
        "request «4111111111111111» declined",
        "call her at «6175550142»",
        "admitted «2025-03-14» 09:30:00 to ward 4",
        "<visit><ssn>«4471»</ssn><ward>4</ward></visit>",
        "request from «203.0.113.9» denied",
        "\x1b[31m«123-45-6789»\x1b[0m",
        "saved first_name=«Ode» status=ok",
        "saved last_name=«van der Berg», status=ok",
        "saved full_name=«Ode O'Brandt» in 4 ms",
        "ssn= status=ok dob=«soon»",
        "patient_id: «48213» loaded",
        "Date of birth: «14.3.90»",
        "First name: «ode»",
        "home_address=«12 Elm Row» saved",
        "{'first_name': '«Ode»', 'age': 61}",
        "{'last_name': \"«O'Brandt»\", 'age': 61}",
        "{'patient': {'id': «7», 'name': '«ode»'}, 'name': 'import'}",
        "Patient(name='«ode»', ward=4)",
        "{'phones': «['1', '2']», 'n': 2}",
        "{'dob': «datetime.date(1990, 1, 15)», 'n': 2}",
        'body {\\"first_name\\": \\"«Ode»\\", \\"n\\": 2}',
        'cut short {"mrn": "«44719»',
        "password=«hunter2» retry=1",
        "OrderedDict([('ward', 4), ('first_name', '«ode»'), ('mrn', «7»)])",
        "WHERE last_name NOT LIKE '«od%»' AND mrn IN «(1, 2)» AND ward IN (3)",
        'WHERE UPPER("t"."last_name"::text) LIKE «UPPER(\'od%\')» LIMIT 1',
        "celery@web1.example.org ran --password «hunter2» --ward 4, but --email is required",
        "saw «Garcia_Maria» in America/Los_Angeles",
        "saved /uploads/«Garcia_Maria».pdf as Content_Type",
        "Not Found: /patients/«maria-garcia»/lab-results/",
        "Authorization: «Token 9944b09199c62bcf»",
        "GET /find?last_name=«o%27brandt»&page=2 HTTP/1.1",
        "GET /find?q=«mira%40example.org»&page=2 HTTP/1.1",
        "GET /find?q=«call+617+555+0142»&page=2",
        "GET /find?patient%5Bname%5D=«ode»&page=2",
        "GET /login/?next=«%2Ffind%3Fmrn%3D77»",
        "POST https://api.example.com/v1/find?dob=«19900115»&n=1",
        "GET /patients/«48213»/visits/",
        "loaded patient «48213» in 4 ms",
        "data for patient with ID «PT12345»",
        "discharged patient «Ode Brandt» today",
        "reminder sent to «Maria Gonzalez»",
        "no match for <Patient: «ode b»>",
        "DETAIL:  Key (code)=(«ode-1») already exists.",
        "DETAIL:  Failing row contains («7, ode, null).»",
        'DETAIL:  Failing row contains («7, ode, {"a": 1}, fainted).»',
        'DETAIL:  Key (code, tags)=(«ode, ["a"]») already exists.',
        """Patient(tags={"a": 1}, name='«ode»', more={"ssn": "«1»"})""",
        "got [['ssn', '«12»'], ['ward', '4'], ['mrn', «7»]] for ['ssn', 'dob']",
        'got [["ssn", "«12»"], ["ward", "4"]] for ["ssn", "dob"]',
        'ssn => «["12"]» in {"a": 1}',
        'address={"town": "«x»"} tags=["a"]',
    ],
)
def test_only_the_identifier_is_masked(line):
    clean = sanitize(re.sub("[«»]", "", line))
    assert clean == re.sub("«.*?»", R, line)
    assert sanitize(clean) == clean


@pytest.mark.parametrize(
    "line",
    [
        "2026-03-04 10:15:00,123 INFO Started worker in 0.52s",
        "[04/Mar/2026:10:15:00 +0000] GET /api/conversations/?page=2&size=50 200 1532",
        "Date: Wed, 04 Mar 2026 10:15:00 GMT",
        "03/04/2026 10:15:00 AM INFO order 12345678 shipped",
        "[2026-03-04 10:15] job AB12CD34EF done",
        "expires 2026-03-04T10:15:00Z",
        "request 01234567-8901-4234-9567-890123456789 done",
        "Django version 5.2.20, using settings 'phiproject.settings'",
        "upgraded to version 1.2.3.4",
        "Listening at: http://127.0.0.1:8000 (41873)",
        "bind_address=0.0.0.0:8000 address=db.internal:5432",
        "took 123456789 ns, offset 987654321, size=6175550142",
        "rotated /var/log/app/server.log.2026-03-04",
        'File "/srv/app/clinic/views.py", line 42, in patient_detail',
        "django.db.utils.OperationalError: connection refused",
        "org.apache.kafka.clients.NetworkClient failed",
        "Could not send email: timeout",
        "email_sent=true phone=None",
        "Loaded 250 patients in 31 ms",
        "patient lookup failed with status 503",
        "Task audit.tasks.write_checkpoints[0b1e7c52-8d0e-4c7b-9a55-3f1d2e6a7b90] received",
        "model gpt-4o-2024-08-06 used 1532 tokens",
        "Internal Server Error: /api/redact/",
        "Method Not Allowed (POST): /healthz",
        "Watching for file changes with StatReloader",
        "commit 3f2a9c1d8e7b6a5f4e3d2c1b0a9f8e7d6c5b4a39 deployed",
    ],
)
def test_technical_text_stays(line):
    assert sanitize(line) == line


@pytest.mark.parametrize("separators", [(",", ":"), (", ", ": ")])
@pytest.mark.parametrize("mode", ["full", "partial", "hash"])
def test_json_within_a_line_stays_json(separators, mode):
    body = {
        "patient_id": 48213977,
        "note": 'said "hi"\n123-45-6789',
        "inner": json.dumps({"last_name": "Brandt"}),
        "names": [{"first_name": "Zoë"}],
        "ok": True,
    }
    line = sanitize(f"got {json.dumps(body, separators=separators)} from cache", mode=mode)
    clean = json.loads(line.removeprefix("got ").removesuffix(" from cache"))
    assert list(clean) == list(body) and clean["ok"] is True
    assert list(json.loads(clean["inner"])) == ["last_name"]
    assert not re.search("48213|123-45|Brandt|Zo", line)


def test_json_with_a_repeated_key_hides_both_values():
    assert sanitize('{"mrn": 77, "mrn": null}') == f'{{"mrn": "{R}", "mrn": null}}'


@pytest.mark.parametrize(
    ("switch", "line"),
    [
        ("detect_patterns", "got 123-45-6789"),
        ("detect_keys", "got cookie=x"),
        ("detect_keys", {"first_name": "ode"}),
        ("detect_context", "got /patients/48/"),
    ],
)
def test_each_way_of_detecting_has_a_switch(switch, line):
    assert sanitize(line) != line
    assert sanitize(line, **{switch: False}) == line


@pytest.mark.parametrize(
    ("value", "partial"),
    [
        ("123-45-6789", "***-**-6789"),
        ("(617) 555-0142", "(***) ***-0142"),
        ("mira@example.org", "xxxx@example.org"),
        ("dob=01/15/1990", "dob=1990"),
        ("mrn=4471", f"mrn={R}"),
        ("password=0123456789", f"password={R}"),
        ({"full_name": "Ode Brandt"}, {"full_name": "O. B."}),
        ({"ssn": 123456789}, {"ssn": "*****6789"}),
    ],
)
def test_partial_mode_keeps_a_harmless_part(value, partial):
    assert sanitize(value, mode="partial") == partial
    assert sanitize(partial, mode="partial") == partial


def test_hash_mode_is_consistent_keyed_and_of_a_set_length():
    def hashed(value, key="one"):
        return sanitize(value, mode="hash", hash_key=key, hash_length=8)

    first = hashed("123-45-6789")
    assert re.fullmatch(r"\[HASH:[0-9a-f]{8}\]", first)
    assert hashed({"ssn": 123456789}) == {"ssn": first}
    assert hashed(f"ssn={first}") == f"ssn={first}"
    assert first not in (hashed("123-45-6780"), hashed("123-45-6789", key="two"))


def test_hash_mode_without_a_secret_is_refused(settings):
    settings.ENTITY_HASH_SALT = ""
    with pytest.raises(LogConfigError, match="PHI_LOG_HASH_KEY"):
        sanitize("x", mode="hash")


def test_options_come_from_settings_and_the_environment(settings, monkeypatch):
    settings.PHI_LOG_MARKER = "<gone>"
    assert sanitize("ssn=1") == "ssn=<gone>"
    settings.PHI_LOG_DETECT_KEYS = None
    del settings.PHI_LOG_DETECT_KEYS
    monkeypatch.setenv("PHI_LOG_DETECT_KEYS", "false")
    assert sanitize({"first_name": "x"}) == {"first_name": "x"}


@pytest.mark.parametrize(
    "options",
    [{"mode": "x"}, {"hash_length": 2}, {"scan_limit": "x"}, {"marker": '"'}, {"modus": "full"}],
)
def test_a_wrong_option_is_an_error(options):
    with pytest.raises(LogConfigError):
        sanitize("x", **options)


@pytest.mark.parametrize("identifier", ["123-45-6789", "4111 1111 1111 1111", "mira77@example.org"])
def test_no_part_of_an_identifier_is_left_at_the_cut(identifier):
    for length in range(70, 110):
        clean = sanitize(f"{'.' * length} {identifier} {'more ' * 50}", scan_limit=100)
        assert clean.endswith("[CUT]") and len(clean) < 120
        assert not re.search(r"\d|mira", clean), length


def test_text_past_the_default_limit_is_cut_off():
    clean = sanitize("word " * 3000 + "tail")
    assert clean.startswith("word " * 1900) and "tail" not in clean and len(clean) <= 10_000


def test_a_long_json_line_is_cut_inside_its_strings():
    clean = json.loads(sanitize(json.dumps({"a": "word " * 3000, "ssn": "x"})))
    assert clean["a"].endswith("[CUT]") and clean["ssn"] == R


def test_json_before_a_cut_is_kept():
    clean = sanitize('got {"ssn": 1} ' + "word " * 50, scan_limit=100)
    assert clean.startswith(f'got {{"ssn": "{R}"}} word') and clean.endswith("[CUT]")


@pytest.mark.parametrize(
    ("clean", "same_shape"),
    [
        ("aged 45", "aged 95"),
        ("homeAddress=127.0.0.1", "homeAddress=203.0.0.9"),
        ("patient 0b1e7c52-8d0e-4c7b-9a55-3f1d2e6a7b90", "patient 1234567812345678"),
    ],
)
def test_a_clean_line_does_not_vouch_for_one_with_other_digits(clean, same_shape):
    assert sanitize(clean) == clean
    assert R in sanitize(same_shape)


def test_a_birth_date_is_masked_though_it_is_written_as_a_timestamp():
    assert "1990" not in sanitize("born 1990-01-15 00:00:00")


@pytest.mark.neural
def test_the_neural_detector_is_a_way_of_its_own():
    line = "a reminder went to Wanjiru Kamau"
    assert sanitize(line, detect_context=False) == line
    clean = sanitize(line, detect_context=False, neural_model="dslim/bert-base-NER")
    assert clean == f"a reminder went to {R}"


def test_a_key_or_a_filters_field_gives_a_value_away_in_json():
    line = (
        '{"created_at": "2025-03-14T09:30:00Z", "admitted_at": "«2025-03-14T09:30:00Z»", '
        '"filters": [{"field": "last_name", "value": "«ode»"}, {"field": "ward", "value": "b"}]}'
    )
    assert sanitize(re.sub("[«»]", "", line)) == re.sub("«.*?»", R, line)
