import os
import re
from datetime import timedelta

import pytest
from django.contrib.sessions.models import Session
from django.core.management import CommandError, call_command
from django.db import OperationalError
from django.utils import timezone

from conversations import threads
from conversations.models import Conversation, RateCounter
from tests.members import Member, whole_database
from tests.services import ROOT
from tests.site import COMPOSE, Site


def test_the_demo_shows_three_forms_and_keeps_its_data(db, settings, monkeypatch, capsys):
    monkeypatch.setenv("DEMO_PASSWORD", "generated")
    with pytest.raises(CommandError, match="DEBUG"):
        call_command("demo")
    settings.DEBUG = True
    call_command("demo")
    call_command("demo", port=9001)
    typed, seen, stored = capsys.readouterr().out.strip().splitlines()[:3]
    assert "123-45-6789" in typed and "[SSN]" in seen and "metformin 500 mg" in seen
    assert stored.split()[-1] in whole_database()
    assert Conversation.objects.get().messages.count() == 2


@pytest.fixture
def ada(db):
    member = Member()
    member.user.set_password("right")
    member.user.save()
    return member


@pytest.mark.parametrize("url", ["/accounts/login/", "/admin/login/"])
def test_failed_sign_ins_are_limited_and_the_typed_name_is_not_kept(ada, client, url):
    def attempt(username, password):
        return client.post(url, {"username": username, "password": password})

    assert [attempt("ada", "wrong").status_code for _ in range(5)] == [200] * 5
    locked = attempt("ada", "right")
    assert locked.status_code == 429 and int(locked["Retry-After"]) > 0
    assert attempt("marker-typed-here", "x").status_code == 200
    assert "marker-typed-here" not in whole_database()
    RateCounter.objects.update(ends=0)
    assert attempt("ada", "right").status_code != 429


def test_every_spelling_that_the_database_takes_for_a_name_shares_its_limit(ada, client):
    for _ in range(5):
        client.post("/accounts/login/", {"username": "ada", "password": "wrong"})
    for spelling in ("ADA", "ádá", " ada ", "ａｄａ"):
        client.post("/accounts/login/", {"username": spelling, "password": "right"})
        assert "_auth_user_id" not in client.session, spelling


def test_signing_in_resets_the_count(ada, client):
    for password in ["wrong"] * 4 + ["right"] + ["wrong"] * 4 + ["right"]:
        last = client.post("/accounts/login/", {"username": "ada", "password": password})
    assert last.status_code == 302


def test_a_session_ends_when_idle_and_not_while_in_use(ada):
    browser = ada.browser()
    soon = timezone.now() + timedelta(seconds=30)
    Session.objects.update(expire_date=soon)
    assert browser.get("/").status_code == 200
    assert 800 < (Session.objects.get().expire_date - soon).total_seconds() < 900
    Session.objects.update(expire_date=timezone.now())
    assert browser.get("/").status_code == 302


def test_an_outage_is_a_503_with_retry_after_in_the_api_and_on_pages(ada, monkeypatch):
    def away(*args, **kwargs):
        raise OperationalError("host db.internal")

    monkeypatch.setattr(threads, "start", away)
    for response in (ada.call("POST", "/api/conversations/", {}), ada.browser().post("/")):
        assert (response.status_code, response["Retry-After"]) == (503, "5")
        assert b"db.internal" not in response.content


def test_healthz_reports_without_details(client, db):
    assert client.get("/healthz").json() == {
        "status": "ok",
        "database": "ok",
        "broker": "not used",
        "key_provider": "ok",
    }


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("site")) as site:
        site.run(*site.command("secrets"))
        yield site


def test_the_site_passes_the_deployment_check(site):
    done = site.manage("check", "--deploy", "--fail-level", "WARNING")
    assert "no issues (0 silenced)" in done.stdout


@pytest.mark.parametrize(
    ("mistake", "named"),
    [
        ({"PHI_ALLOW_DEV_KEYS": "true"}, ["PHI_ALLOW_DEV_KEYS"]),
        ({"SECRET_KEY": ""}, ["SECRET_KEY"]),
        (
            {"PHI_MASTER_KEYS": "", "PHI_AUDIT_KEY": "", "ENTITY_HASH_SALT": ""},
            ["PHI_MASTER_KEYS", "PHI_AUDIT_KEY", "ENTITY_HASH_SALT"],
        ),
    ],
)
def test_the_server_refuses_to_start_on_dev_keys_or_missing_secrets(site, mistake, named):
    done = site.run(*site.command("web"), "--check-config", check=False, **mistake)
    assert done.returncode != 0
    assert all(name in done.stderr for name in named)


def test_every_file_that_the_containers_write_lies_on_a_volume_of_the_sites_user():
    web = COMPOSE["web"]
    mounted = {volume.split(":")[1] for volume in web["volumes"]}
    owned = re.search(r"install -d -o phi .*0700 (.*)", (ROOT / "Dockerfile").read_text())[1]
    assert mounted == set(owned.split())
    for name in (
        "PHI_ENV_FILE",
        "PHI_AUDIT_CHECKPOINT_DIR",
        "PHI_STUDY_ROOT",
        "PHI_STUDY_KEY_FILE",
    ):
        assert os.path.dirname(web["environment"][name]) in mounted, name
