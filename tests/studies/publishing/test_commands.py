"""The commands, the system checks, the example study and the manual."""

import csv
import io
import shlex
import shutil
import signal
import subprocess
import sys
from collections import Counter
from datetime import date

import pytest
from django.core.management import CommandError, call_command
from django.db import DatabaseError

from audit.models import Event
from studies import checks, extra
from studies.planning.rules_file import load_rules
from studies.zones import Zones
from tests import docs
from tests.services import ROOT

EXAMPLE = ROOT / "examples" / "study"


def run(*arguments):
    out = io.StringIO()
    call_command(*map(str, arguments), stdout=out)
    return out.getvalue()


def example(name):
    with (EXAMPLE / f"{name}.csv").open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("posture", ["date_shift", "safe_harbor", "limited_dataset"])
def test_the_example_publishes_with_no_identifier_and_all_its_medicine(study, posture):
    study.authorize()
    assert "160 rows" in run("publish_study", "trial", "--source", EXAMPLE, "--posture", posture)
    people, visits, output = example("participants"), example("visits"), study.output()
    for column in ("participant_id", "first_name", "last_name", "address", "phone"):
        assert [person[column] for person in people if person[column].lower() in output] == []
    for column in ("icd10", "systolic", "diastolic", "creatinine"):
        assert study.column("visits", column) == [visit[column] for visit in visits]
    counts = Counter(study.column("visits", "participant_id"))
    assert [counts[code] for code in study.column("participants", "participant_id")] == [3] * 40
    assert "holds for 2 inputs" in run("verify_study", "trial")


def test_the_examples_intervals_stay_exact_across_tables(study):
    def days_since_enrolment(people, visits):
        enrolled = {row["participant_id"]: date.fromisoformat(row["enrolled"]) for row in people}
        return [date.fromisoformat(v["visit_date"]) - enrolled[v["participant_id"]] for v in visits]

    run("publish_study", "trial", "--source", EXAMPLE)
    assert days_since_enrolment(study.rows("participants"), study.rows("visits")) == (
        days_since_enrolment(example("participants"), example("visits"))
    )
    assert "Skipped" in run("publish_study", "trial", "--source", EXAMPLE)


def test_a_failure_is_a_message_that_names_the_kept_folder(study):
    study.file("t.jsonl", "{")
    with pytest.raises(CommandError, match=r"(?s)line 1.*is kept"):
        run("publish_study", "trial", "--source", study.source)


def test_verifying_fails_on_a_changed_bundle_or_an_unknown_study(study):
    with pytest.raises(CommandError, match="not published"):
        run("verify_study", "trial")
    study.table("t", dose=["1"])
    study.publish()
    shutil.rmtree(study.source)
    assert "inputs were not checked" in run("verify_study", "trial", "--no-audit-log")
    (study.zones.bundle / "datasets" / "t.jsonl").write_text("")
    with pytest.raises(CommandError, match="has changed"):
        run("verify_study", "trial")


def refusal_before_any_work(study):
    with pytest.raises(CommandError) as refusal:
        run("publish_study", "trial", "--source", EXAMPLE)
    assert not study.zones.root.exists() and not (study.folder / "config").exists()
    return str(refusal.value)


def test_a_missing_extra_is_named(study, monkeypatch):
    monkeypatch.setattr(extra, "find_spec", lambda name: None)
    assert ".[studies]" in refusal_before_any_work(study)


def test_a_missing_audit_key_is_named(study, settings):
    settings.PHI_AUDIT_KEY = ""
    assert "PHI_AUDIT_KEY" in refusal_before_any_work(study)


def test_an_unmigrated_database_is_named(study, monkeypatch):
    def no_table():
        raise DatabaseError

    monkeypatch.setattr(Event.objects, "exists", no_table)
    assert "manage.py migrate" in refusal_before_any_work(study)


def test_the_checks_find_a_misplaced_root_or_key(root, settings):
    def found():
        return [message.id for message in checks.check_settings()]

    assert found() == []
    settings.MEDIA_ROOT, settings.PHI_STUDY_KEY_FILE = root.parent, root / "study.key"
    assert found() == ["phi_studies.E003", "phi_studies.E004"]
    settings.PHI_STUDY_ROOT = 3
    assert found() == ["phi_studies.E002"]


HOST = """
import os, sys, django
from django.conf import settings
from django.core.management import call_command
{before}
settings.configure(
    INSTALLED_APPS=["django.contrib.auth", "django.contrib.contenttypes", "audit", "studies"],
    DATABASES={{"default": {{"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}}}},
    PHI_AUDIT_KEY=os.urandom(32).hex(),
    PHI_STUDY_ROOT=sys.argv[1],
)
django.setup()
call_command("migrate", verbosity=0)
{after}
call_command("publish_study", "trial", source=sys.argv[2], force=True)
"""


def in_a_host_project(root, before="", after=""):
    script = HOST.format(before=before, after=after)
    command = [sys.executable, "-c", script, root, EXAMPLE]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


def test_the_app_loads_in_a_host_project_without_the_extra(root):
    absent = "sys.modules.update(polars=None, openpyxl=None, pdfplumber=None)"
    done = in_a_host_project(root, absent, 'call_command("check")')
    assert "no issues" in done.stdout and ".[studies]" in done.stderr


def test_a_killed_run_leaves_the_last_bundle_whole(study):
    run("publish_study", "trial", "--source", EXAMPLE)
    before = study.output()
    kill = "from studies import pipeline; pipeline.write_page = lambda *a: os.kill(os.getpid(), 9)"
    assert in_a_host_project(study.zones.root, after=kill).returncode == -signal.SIGKILL
    assert study.output() == before and study.zones.staging.exists()
    run("publish_study", "trial", "--source", EXAMPLE)
    assert not study.zones.staging.exists()


def test_the_manuals_commands_and_python_run(study, monkeypatch):
    shutil.copytree(EXAMPLE, study.folder / "examples" / "study")
    study.zones.root.mkdir()
    (study.folder / "var").mkdir()
    (study.folder / "var" / "studies").symlink_to(study.zones.root)
    monkeypatch.chdir(study.folder)
    blocks = docs.examples("studies.md", "bash") + docs.examples("study-evidence.md", "bash")
    lines = [line for block in blocks for line in block.splitlines() if "_study demo" in line]
    assert len(lines) >= 5
    for line in lines:
        run(*shlex.split(line)[2:])
    assert docs.run("studies.md")["result"].rows == {"participants": 40, "visits": 120}
    assert Zones("demo").bundle.is_dir()


def test_the_manuals_rules_are_valid_and_the_first_fit_the_example(study):
    blocks = docs.examples("study-rules.md", "yaml")
    for block in blocks:
        load_rules(study.rules(block))
    run("publish_study", "trial", "--source", EXAMPLE, "--rules", study.rules(blocks[0]))
    assert study.rows("participants")[0]["age"] == "50-59"
