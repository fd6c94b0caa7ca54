"""`encryption` alone in a project with SQLite, and no Celery app, broker or AWS account."""

import json
import sys

import pytest
from playwright.sync_api import expect

from tests import services
from tests.browser import chromium
from tests.encryption.keys.processes import act, environment

pytestmark = pytest.mark.service


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    env = environment(f"sqlite:///{tmp_path_factory.mktemp('host')}/db.sqlite3", DEBUG="true")
    act(env, "fill", 1200)
    return env


def test_two_processes_that_make_a_first_key_at_once_agree(host):
    assert json.loads(act(host, "race_for_first_keys")) == ["kept"] * 20


def test_destruction_reaches_another_process_within_the_cache_time(host):
    assert act(host, "outlive_destruction") == "refused"


@pytest.mark.browser
def test_a_rotation_from_the_admin_returns_and_then_finishes_on_the_live_page(host):
    port = services.free_port()
    server = [sys.executable, "-m", "django", "runserver", "--noreload", f"127.0.0.1:{port}"]
    with chromium() as browser, services.running(server, port=port, env=host):
        page = browser.new_page()
        page.set_default_timeout(90_000)
        errors = []
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(f"http://127.0.0.1:{port}/admin/phi_encryption/encryptionkey/?q=north")
        page.fill("[name=username]", "admin")
        page.fill("[name=password]", "admin")
        page.click("[type=submit]")
        page.get_by_role("link", name="Rotate").click()
        page.get_by_role("button", name="Yes, rotate").click()

        expect(page.locator("[data-state=finished]")).to_contain_text(
            "1,200 of 1,200", timeout=90_000
        )
        assert page.get_by_role("progressbar", name="host.Record").get_attribute("value") == "100"
        expect(page.locator("#phi-offline")).to_be_hidden()
        assert errors == []
