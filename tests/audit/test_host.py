"""A host project with none of our other apps, no auth and no templates, on an SQLite file."""

import json
import os
import subprocess
import sys

import pytest

from tests.services import ROOT

SETTINGS = """
from pathlib import Path
BASE_DIR = Path(__file__).parent
INSTALLED_APPS = {apps}
DATABASES = {{"default": {{
    "ENGINE": "django.db.backends.sqlite3",
    "NAME": BASE_DIR / "db.sqlite3",
    "OPTIONS": {{"timeout": 120, "init_command": "PRAGMA synchronous=OFF"}},
}}}}
PHI_AUDIT_KEY = "Nf6r2Kx9Cw4Tz8Bq1Ym5Hv7Ld3Js0Pg6Ee2Uo4Ii9"
PHI_ALLOW_DEV_KEYS = DEBUG = True
"""
START = """
import django
django.setup()
import audit, encryption
from django.core.management import call_command
"""


@pytest.fixture
def host(tmp_path):
    def run(apps, script):
        (tmp_path / "settings.py").write_text(SETTINGS.format(apps=apps))
        environment = {**os.environ, "DJANGO_SETTINGS_MODULE": "settings", "PYTHONPATH": str(ROOT)}
        done = subprocess.run(
            [sys.executable, "-c", START + script],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


def test_audit_works_as_the_only_app_with_concurrent_writers(host, tmp_path):
    script = """
from concurrent.futures import ThreadPoolExecutor
call_command("migrate", verbosity=0, skip_checks=False)
with ThreadPoolExecutor(4) as pool:
    list(pool.map(lambda n: audit.record(1, "note.revealed", actor=n % 3), range(60)))
call_command("checkpoint_audit")
call_command("verify_audit")
call_command("compliance_report", "1", output="report.html")
"""
    assert "All intact. Chains: 1. Events: 60." in host(["audit"], script)
    assert (tmp_path / "var/audit-checkpoints/organization-1").is_dir()
    assert "Intact" in (tmp_path / "report.html").read_text("utf-8")


def test_the_admin_pages_load_without_the_encryption_app(host):
    contrib = [f"django.contrib.{name}" for name in ("admin", "auth", "contenttypes")]
    script = """
from django.contrib import admin
print(admin.site.is_registered(audit.models.Event))
"""
    assert host([*contrib, "audit"], script) == "True\n"


def test_a_key_made_before_the_audit_tables_is_recorded_once_they_exist(host):
    script = """
call_command("migrate", "phi_encryption", verbosity=0)
encryption.encrypt_value("north", "as in a data migration")
call_command("migrate", verbosity=0)
call_command("compliance_report", "north", format="json")
"""
    report = json.loads(host(["encryption", "audit"], script))
    assert report["events_by_action"] == {"key.created": 1}
