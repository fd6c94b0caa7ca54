"""The main job on real processes. TEXTS may name a JSON Lines file whose texts to post instead."""

import base64
import json
import os
from pathlib import Path

import pytest

from tests import docs, services
from tests.site import Client, Site

TEXTS = [
    "Is 10 mg right for Maria Okafor, MRN 4482913, seen on March 3, 2024?",
    "Mail maria@example.org or call (555) 867-5309. 🩺",
    "  [NAME] typed this,\r\nand enc:v1: too ",
    "What lowers an HbA1c of 8.9%?",
]
if path := os.environ.get("TEXTS"):
    TEXTS = [json.loads(line)["text"] for line in Path(path).read_text("utf-8").splitlines()]


def post_rotate_and_reveal(site):
    ada = site.member("Main Job Clinic", "main")
    chat = ada.start("Intake")
    messages = [ada.say(chat, text) for text in TEXTS]

    def stored():
        rows = site.query(
            "SELECT content, metadata FROM phi_conversations_message "
            f"WHERE role = 'user' AND organization_id = '{ada.organization_id}'"
        )
        return {value for row in rows for value in row}

    before = stored()
    assert len(before) == 2 * len(TEXTS)
    assert all(value.startswith("enc:v1:") for value in before)
    dump = site.dump()
    assert not [text for text in TEXTS if text.strip().encode()[:25] in dump]

    site.rotate_in_the_admin(ada)
    services.wait_until(lambda: not stored() & before, "the re-encryption")
    assert [ada.reveal(chat, message) for message in messages] == TEXTS
    site.manage("verify_audit")


def test_on_sqlite_with_no_broker(tmp_path):
    with Site(tmp_path, WEB_CONCURRENCY=1) as site:
        site.up("web")
        post_rotate_and_reveal(site)
        other_key = {"PHI_MASTER_KEYS": base64.b64encode(os.urandom(32)).decode()}
        started = site.run(*site.command("web"), "--check-config", **other_key)
        assert "phi_encryption.W002" in started.stderr
        example = docs.examples("api.md", "sh")[0]
        answer = site.run("bash", "-ec", example, SITE=site.url, NO_PROXY="127.0.0.1").stdout
        assert json.loads(answer)["content"] == "My SSN is [SSN]"


@pytest.mark.service
@pytest.mark.xdist_group("deployed")
def test_on_postgresql_with_redis_kms_and_the_commands_of_the_compose_file(deployed):
    site = deployed.site
    post_rotate_and_reveal(site)
    assert "succeeded" in site.log.read_text()
    assert [site.healthy(service) for service in ("web", "worker", "beat")] == [True] * 3
    assert Client(site.url).get("/static/conversations/site.css").status_code == 200
