"""The main job on real processes. TEXTS may name a JSON Lines file whose texts to post instead."""

import json
import os
import sqlite3
from contextlib import closing
from pathlib import Path
from uuid import UUID

import psycopg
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


def post_rotate_and_reveal(site, query):
    ada = site.member()
    chat = ada.start("Intake")
    messages = [ada.say(chat, text) for text in TEXTS]

    def stored():
        rows = query("SELECT content, metadata FROM phi_conversations_message")
        return {value for row in rows for value in row}

    before = stored()
    assert len(before) == 2 * len(TEXTS)
    assert all(value.startswith("enc:v1:") for value in before)
    dump = site.dump()
    assert not [text for text in TEXTS if text.strip().encode()[:40] in dump]

    operator = Client(site.url)
    operator.sign_in()
    ((key,),) = query("SELECT id FROM phi_encryption_encryptionkey")
    rotate = f"/admin/phi_encryption/encryptionkey/{UUID(str(key))}/rotate/"
    assert operator.get(rotate).status_code == 200
    assert operator.submit(rotate).status_code == 302
    services.wait_until(lambda: not stored() & before, "the re-encryption")

    assert [ada.reveal(chat, message) for message in messages] == TEXTS
    site.manage("verify_audit")


def test_on_sqlite_with_no_broker(tmp_path):
    def query(sql):
        with closing(sqlite3.connect(tmp_path / "db.sqlite3", timeout=30)) as connection:
            return connection.execute(sql).fetchall()

    with Site(tmp_path, WEB_CONCURRENCY=1) as site:
        site.up("web")
        post_rotate_and_reveal(site, query)
        example = docs.examples("api.md", "sh")[0]
        answer = site.run("bash", "-ec", example, SITE=site.url, NO_PROXY="127.0.0.1").stdout
        assert json.loads(answer)["content"] == "My SSN is [SSN]"


@pytest.mark.service
def test_on_postgresql_with_redis_kms_and_the_commands_of_the_compose_file(tmp_path):
    def query(sql):
        with psycopg.connect(database) as connection:
            return connection.execute(sql).fetchall()

    with (
        services.postgres_database() as database,
        services.redis_server() as broker,
        services.moto_server() as aws,
        Site(tmp_path, DATABASE_URL=database, CELERY_BROKER_URL=broker) as site,
    ):
        site.use_kms(aws)
        site.up("worker", "beat", "web")
        post_rotate_and_reveal(site, query)
        assert "succeeded" in site.log.read_text()
        assert [site.healthy(service) for service in ("web", "worker", "beat")] == [True] * 3
        assert Client(site.url).get("/static/conversations/site.css").status_code == 200
