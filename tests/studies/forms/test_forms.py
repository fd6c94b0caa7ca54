import io
import json
import logging

import pytest
from django.core.management import CommandError, call_command

import studies
from audit.models import Event
from redaction import Finding, Redactor
from studies.bundle import Bundle, Posture
from studies.forms import SnapshotError, fingerprint, publish_forms
from studies.forms.candidates import find_candidates
from studies.forms.extraction import read_pages
from studies.zones import Zones, ZoneViolationError
from tests.conversations.llm_server import Fail, LLMServer
from tests.studies.forms.pdfs import write_pdf

pytestmark = pytest.mark.django_db

PAGE = [
    "SYMPTOMS",
    ("Has the participant had a\ncough this week?", "( ) Yes ( ) No"),
    ("Date of onset", "__/__/____"),
    "Weight (kg) ________",
    "Surname: zqmarker",
    "Seen with Vessarine, SSN 123-45-6789",
]
COUGH = "Has the participant had a cough this week?"


def reply(*variables):
    return f"Here it is:\n```json\n{json.dumps({'variables': variables})}\n```"


GOOD = reply({"label": COUGH, "type": "choice"}, {"label": "Weight (kg)", "type": "number"})


@pytest.fixture
def zones(tmp_path, settings):
    settings.PHI_STUDY_ROOT = tmp_path / "studies"
    zones = Zones("trial")
    zones.bundle.mkdir(parents=True)
    zones.audit.mkdir()
    Bundle("trial", Posture.DATE_SHIFT, {}).save(zones.bundle)
    return zones


@pytest.fixture
def pdf(tmp_path):
    return write_pdf(tmp_path / "intake_form.pdf", PAGE)


@pytest.fixture
def model(settings):
    with LLMServer(default=GOOD) as server:
        for name, value in server.settings().items():
            setattr(settings, name, value)
        settings.PHI_STUDY_FORM_MODELS = ["gpt-4o*"]
        yield server


def publish(zones, *pdfs, redactor=None):
    folder = zones.bundle / "forms"
    for old in folder.glob("*"):
        old.unlink()
    redactor = redactor or Redactor(known_values=["Vessarine"])
    report = publish_forms(pdfs, folder, zones=zones, redactor=redactor)
    return report, {path.stem: json.loads(path.read_text()) for path in folder.glob("*")}


def command(name, *arguments):
    call_command(f"{name}_study_snapshot", "trial", *arguments, stdout=io.StringIO())


def test_candidates_come_from_ruled_rows_and_from_plain_lines(pdf):
    found = [(c.label, c.type, c.choices, c.section) for c in find_candidates(read_pages(pdf))]
    assert found == [
        (COUGH, "choice", ("Yes", "No"), "SYMPTOMS"),
        ("Date of onset", "date", (), "SYMPTOMS"),
        ("Weight (kg)", "number", (), "SYMPTOMS"),
    ]


def test_a_running_header_is_read_once(tmp_path):
    pages = [["Subject no. ______", f"Question {n} ______"] for n in range(4)]
    lines = read_pages(write_pdf(tmp_path / "a.pdf", *pages))
    assert lines == [pages[0], *(page[1:] for page in pages[1:])]


def test_only_redacted_text_leaves_and_none_is_logged(zones, pdf, model, caplog):
    caplog.set_level(logging.DEBUG)
    publish(zones, pdf)
    assert COUGH.encode() in model.received and b"[SSN]" in model.received
    for secret in ("zqmarker", "Vessarine", "123-45-6789", "%PDF", "JVBER", "intake_form"):
        assert secret.encode() not in model.received and secret not in caplog.text


def test_the_reply_is_validated_redacted_and_merged(zones, pdf, model):
    model.script(
        reply(
            {"label": COUGH, "type": "choice", "value": "Yes"},
            {"label": "Seen with Vessarine", "type": "choice", "choices": ["Yes", "mira@x.org"]},
            {"label": "Favourite colour", "type": "text"},
            {"label": "Date of onset", "type": "moment"},
            "nonsense",
        )
    )
    report, forms = publish(zones, pdf)
    common = {"type": "choice", "page": 1}
    assert forms["intake_form"]["variables"] == [
        {
            **common,
            "name": "has_the_participant_had_a_cough_this_week",
            "label": COUGH,
            "choices": ["Yes", "No"],
            "section": "SYMPTOMS",
        },
        {
            **common,
            "name": "seen_with_name",
            "label": "Seen with [NAME]",
            "choices": ["Yes"],
            "section": "",
        },
    ]
    assert (report.counts["published"], report.counts["rejected_variables"]) == (1, 3)


def test_nothing_is_sent_if_the_second_check_finds_an_identifier(zones, pdf, model):
    class Careless(Redactor):
        def leftovers(self, text, vault=None):
            return [Finding(0, 1, "ssn", "[SSN]", "high")]

        def redact(self, text, **options):
            return Redactor(only=[], detectors=()).redact(text, **options)

    report, forms = publish(zones, pdf, redactor=Careless())
    assert (forms, model.requests) == ({}, []) and "nothing was sent" in report.notes[0]


def test_without_a_model_the_form_is_skipped_and_the_guesses_are_not_published(zones, pdf):
    report, forms = publish(zones, pdf)
    assert forms == {} and report.counts["skipped"] == 1 and not report.retry
    assert "was skipped: no model is configured" in report.notes[0]


def test_a_model_that_is_not_allowlisted_gets_nothing(zones, pdf, model, settings):
    before = fingerprint(zones)
    settings.PHI_STUDY_FORM_MODELS = ["claude-*"]
    report, forms = publish(zones, pdf)
    assert (forms, model.requests) == ({}, []) and "PHI_STUDY_FORM_MODELS" in report.notes[0]
    assert fingerprint(zones) != before


@pytest.mark.parametrize("step", [Fail(500), "Sorry.", '{"variables": 3}', reply()])
def test_a_failing_model_skips_the_form_until_the_next_run(zones, pdf, model, step):
    model.script(step)
    report, forms = publish(zones, pdf)
    assert forms == {} and report.retry


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda path: write_pdf(path, [], []), "has no text"),
        (lambda path: path.write_bytes(b"%PDF-1.4 broken"), "is damaged"),
        (lambda path: path.write_bytes(b""), "is damaged"),
        (lambda path: write_pdf(path, *[["a"]] * 201), "more than 200 pages"),
    ],
)
def test_an_unreadable_pdf_gets_a_clear_message(zones, pdf, model, write, message):
    write(pdf)
    report, forms = publish(zones, pdf)
    assert (forms, model.requests) == ({}, []) and message in report.notes[0]


def test_a_page_without_text_is_reported(zones, pdf, model):
    report, forms = publish(zones, write_pdf(pdf, PAGE, []))
    assert forms and report.notes[0].endswith("were not read: 2.")


def test_a_file_name_with_an_identifier_is_not_used(zones, tmp_path, model):
    pdfs = [write_pdf(tmp_path / name, PAGE) for name in ("vessarine_4471.pdf", "JohnSmith.pdf")]
    assert publish(zones, *pdfs)[1].keys() == {"form", "form_2"}


def test_the_reviewed_snapshot_stands_in_for_the_same_pdf_only(zones, pdf, model, settings):
    publish(zones, pdf)
    path = zones.bundle / "forms" / "intake_form.json"
    path.write_text(path.read_text().replace("Weight (kg)", "Weight, says Vessarine"))
    before = fingerprint(zones)
    command("save")
    assert fingerprint(zones) != before
    settings.PHI_LLM_PROVIDER = None

    report, forms = publish(zones, pdf)
    assert report.counts["from_snapshot"] == 1 and forms["intake_form"]["source"] == "snapshot"
    assert forms["intake_form"]["variables"][1]["label"] == "Weight, says [NAME]"
    assert publish(zones, write_pdf(pdf, PAGE[:3]))[1] == {}


def test_a_name_that_the_study_learns_later_leaves_a_variables_name_too(
    zones, pdf, model, settings
):
    model.script(reply({"label": "Seen with Vessarine", "type": "text"}))
    _, forms = publish(zones, pdf, redactor=Redactor(detectors=()))
    assert forms["intake_form"]["variables"][0]["name"] == "seen_with_vessarine"
    command("save")
    settings.PHI_LLM_PROVIDER = None
    _, forms = publish(zones, pdf)
    assert forms["intake_form"]["variables"][0]["name"] == "seen_with_name"


def test_restoring_brings_back_the_bundle_and_its_evidence(zones):
    (zones.audit / "report.json").write_text("reviewed")
    command("save")
    (zones.audit / "report.json").write_text("later")
    (zones.bundle / "later.jsonl").write_text("later")
    command("restore")
    assert (zones.audit / "report.json").read_text() == "reviewed"
    assert [path.name for path in zones.bundle.iterdir()] == ["description.json"]
    assert not zones.staging.exists()
    with pytest.raises(ZoneViolationError):
        zones.for_model_read(zones.snapshots / "bundle")


def test_a_snapshot_is_replaced_only_on_request(zones):
    command("save")
    with pytest.raises(CommandError, match="--replace"):
        command("save")
    (zones.bundle / "new").write_text("")
    command("save", "--replace")
    assert (zones.snapshots / "bundle" / "new").exists()


def test_a_changed_snapshot_is_neither_restored_nor_published(zones, pdf, model, settings):
    publish(zones, pdf)
    command("save")
    (zones.snapshots / "bundle/forms/intake_form.json").write_text("{}")
    with pytest.raises(CommandError, match="changed since it was reviewed"):
        command("restore")
    settings.PHI_LLM_PROVIDER = None
    with pytest.raises(SnapshotError):
        publish(zones, pdf)


def test_what_cannot_be_saved_or_restored_is_refused(zones, pdf):
    with pytest.raises(CommandError, match="has no snapshot"):
        command("restore")
    with pytest.raises(CommandError, match="not published"):
        call_command("save_study_snapshot", "other")
    (zones.bundle / "link").symlink_to(pdf)
    with pytest.raises(CommandError, match="symbolic link"):
        command("save")
    (zones.bundle / "forms").mkdir()
    (zones.bundle / "forms" / "a.json").write_text('{"version": 1,}')
    with pytest.raises(CommandError, match=r"a\.json cannot be read .*line 1"):
        command("save")


def test_a_restore_cannot_bring_back_a_limited_data_set_by_itself(zones):
    Bundle("trial", Posture.LIMITED_DATASET, {}).save(zones.bundle)
    command("save")
    Bundle("trial", Posture.SAFE_HARBOR, {}).save(zones.bundle)
    with pytest.raises(CommandError, match="limited data set"):
        command("restore")


def test_a_study_with_a_form_from_publishing_to_restoring(zones, tmp_path, model, settings):
    settings.PHI_STUDY_KEY_FILE = tmp_path / "keys" / "study.key"
    (source := tmp_path / "exports").mkdir()
    (source / "people.csv").write_text("patient_id,first_name,age\n1,Vessarine,61\n2,Ode,40\n")
    write_pdf(source / "intake_form.pdf", PAGE)
    published = zones.bundle / "forms" / "intake_form.json"

    def source_after_publishing():
        call_command("publish_study", "trial", source=source, stdout=io.StringIO(), verbosity=0)
        assert not studies.verify_study("trial").faults
        return json.loads(published.read_text())["source"]

    assert source_after_publishing() == source_after_publishing() == "model"
    assert len(model.requests) == 1 and b"Vessarine" not in model.received
    command("save")
    settings.PHI_STUDY_FORM_MODELS = []
    assert source_after_publishing() == "snapshot"
    command("restore")
    assert json.loads(published.read_text())["source"] == "model"
    assert not studies.verify_study("trial").faults
    assert Event.objects.filter(action__startswith="study.snapshot_").count() == 2
