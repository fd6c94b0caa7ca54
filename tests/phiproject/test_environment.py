import os
import re
import runpy
import stat
import sys

import pytest
from django.core.exceptions import ImproperlyConfigured

from phiproject import checks, envfile, environment
from tests.services import ROOT


@pytest.fixture
def path(tmp_path):
    return tmp_path / ".env"


@pytest.fixture
def generate(path, monkeypatch):
    def run(*options):
        monkeypatch.setattr(sys, "argv", ["envfile", str(path), *options])
        envfile.main()
        return envfile.variables(path)

    return run


def test_secrets_are_generated_once_and_kept_private(path, generate):
    first = generate()
    assert set(first) == {"SECRET_KEY", "PHI_MASTER_KEYS", "ENTITY_HASH_SALT", "PHI_AUDIT_KEY"}
    assert generate() == first
    assert stat.S_IMODE(path.stat().st_mode) == 0o600


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "line",
    [
        "PHI_MASTER_KEYS=mine==",
        "PHI_MASTER_KEYS=mine==\r\n  # Zoë's key\r\n",
        "  PHI_MASTER_KEYS = mine==",
        "export  PHI_MASTER_KEYS='mine=='",
        'PHI_MASTER_KEYS="mine=="',
    ],
)
def test_a_master_key_is_kept_however_an_editor_saved_it(path, generate, line, encoding, capsys):
    path.write_bytes(line.encode(encoding))
    assert generate()["PHI_MASTER_KEYS"] == "mine=="
    assert path.read_text("utf-8").count("PHI_MASTER_KEYS") == 1
    assert capsys.readouterr().err == ""


def test_a_secret_left_blank_is_generated(path, generate):
    path.write_text("SECRET_KEY=\nPHI_AUDIT_KEY=''\n")
    found = generate()
    assert len(found["SECRET_KEY"]) > 40 and len(found["PHI_AUDIT_KEY"]) > 40


def test_a_linked_file_stays_linked(path, generate, tmp_path):
    kept = tmp_path / "kept.env"
    kept.write_text("DEBUG=false\n")
    path.symlink_to(kept)
    assert generate() == envfile.variables(kept)
    assert path.is_symlink()


def test_a_line_that_sets_nothing_is_named_and_not_printed(path, capsys, caplog):
    path.write_text("DEBUG=false\nPHI_LLM_API_KEY: marker\n")
    assert envfile.variables(path) == {"DEBUG": "false"}
    printed = capsys.readouterr().err + caplog.text
    assert "line 2" in printed and "marker" not in printed


def test_a_file_that_is_not_text_is_left_as_it_is(path, generate):
    path.write_bytes(b"SECRET_KEY=caf\xe9\n")
    with pytest.raises(SystemExit, match="save it as UTF-8"):
        generate()
    assert path.read_bytes() == b"SECRET_KEY=caf\xe9\n"


def test_the_demo_does_not_turn_debug_on_for_a_real_site(path, generate):
    real = generate()
    with pytest.raises(SystemExit, match="real site"):
        generate("--demo")
    assert envfile.variables(path) == real


def test_the_demo_keeps_what_the_user_wrote_and_runs_again(path, generate):
    path.write_text("PHI_LLM_MODEL=small\n")
    first = generate("--demo")
    assert (first["DEBUG"], first["PHI_LLM_MODEL"]) == ("true", "small")
    assert generate("--demo") == first


def test_the_environment_wins_over_the_file(path, monkeypatch):
    path.write_text("TIME_ZONE=Asia/Tokyo\nLOG_LEVEL=DEBUG\n")
    monkeypatch.setattr(os, "environ", {"TIME_ZONE": "UTC", "PHI_ENV_FILE": str(path)})
    environment.load()
    assert (os.environ["TIME_ZONE"], os.environ["LOG_LEVEL"]) == ("UTC", "DEBUG")


def test_gunicorn_reads_the_file_and_leaves_the_environment_alone(path, monkeypatch):
    path.write_text("BIND=127.0.0.1:8412 \nWEB_THREADS=3\nWEB_CONCURRENCY=9\nPHI_LLM_API_KEY=key\n")
    before = {"PHI_ENV_FILE": str(path), "WEB_CONCURRENCY": "1"}
    monkeypatch.setattr(os, "environ", dict(before))
    config = runpy.run_module("phiproject.gunicorn")
    assert (config["bind"], config["threads"], config["workers"]) == ("127.0.0.1:8412", 3, 1)
    assert os.environ == before


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("DATABSE_URL", "DATABASE_URL"),
        ("database_url", "DATABASE_URL"),
        ("PHI_KEY_ROTATION_DAY", "PHI_KEY_ROTATION_DAYS"),
        ("PHI_AUDIT_CHECKPOINTS_DIR", "PHI_AUDIT_CHECKPOINT_DIR"),
        ("PHI_MASTER_KEY", "PHI_MASTER_KEYS"),
        ("PHI_LLM_APIKEY", "PHI_LLM_API_KEY"),
    ],
)
def test_a_misspelt_variable_is_named_without_its_value(path, monkeypatch, typed, meant):
    path.write_text(f"{typed}=marker\n")
    monkeypatch.setenv("PHI_ENV_FILE", str(path))
    (warning,) = checks.variables_are_spelt_right()
    assert typed in warning.msg and meant in warning.hint and "marker" not in str(warning)


def test_no_documented_or_foreign_variable_is_taken_for_a_misspelt_one(path, monkeypatch):
    documented = re.findall(r"`([A-Z_]{4,})`", (ROOT / "docs/settings.md").read_text())
    foreign = ["AWS_REGION", "AWS_DEFAULT_REGION", "AWS_ACCESS_KEY_ID", "SENTRY_DSN", "PORT"]
    path.write_text("".join(f"{name}=x\n" for name in documented + foreign))
    monkeypatch.setenv("PHI_ENV_FILE", str(path))
    assert checks.variables_are_spelt_right() == []


def test_a_missing_file_an_unknown_broker_and_an_unknown_level_are_named(
    path, monkeypatch, settings
):
    settings.CELERY_BROKER_URL = "rediss://:marker@localhost/0"
    assert checks.named_file_exists() == checks.broker_is_known() == []
    settings.CELERY_BROKER_URL = "reddis://:marker@localhost/0"
    monkeypatch.setenv("PHI_ENV_FILE", str(path))
    monkeypatch.setenv("LOG_LEVEL", "loud")
    assert str(path) in checks.named_file_exists()[0].msg
    assert "marker" not in str(checks.broker_is_known()[0])
    with pytest.raises(ImproperlyConfigured, match="LOG_LEVEL must be"):
        environment.log_level()


def test_a_misspelt_switch_is_an_error_and_not_off(monkeypatch):
    monkeypatch.setenv("DEFAULT_PII_REDACTION", "ture")
    with pytest.raises(ImproperlyConfigured, match="DEFAULT_PII_REDACTION must be true or false"):
        environment.read("DEFAULT_PII_REDACTION", bool, True)
