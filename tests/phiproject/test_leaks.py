"""Markers go through every feature, with errors forced, and must turn up on no side path."""

import base64
import json
import quopri
import re
import socket

import pytest
import redis

from tests import services
from tests.conversations.llm_server import API_KEY, Fail, Say
from tests.site import PASSWORD, Client

pytestmark = [pytest.mark.service, pytest.mark.xdist_group("deployed")]

IDENTIFIERS = ["Okonkwo", "536-22-8741", "m.ok@example.org", "555-0142", "Larkspur"]
# No detector knows this word, so the log sanitizer cannot cover for code that logs a text.
PLAIN = "qzvrash"
TEXT = (
    "Patient Margaret Okonkwo, SSN 536-22-8741, m.ok@example.org, (617) 555-0142, "
    f"482 Larkspur Lane, has a {PLAIN}."
)


def use_the_api(site, model, ada):
    chat = ada.start(TEXT)
    messages = f"{chat}messages/"
    first = ada.say(chat, TEXT, metadata={"note": PLAIN})
    model.script(Fail(500), Fail(429), Say(TEXT, ending="dropped"), TEXT)
    for accept in ("application/json", "text/event-stream") * 2:
        headers = {"Accept": accept, "Idempotency-Key": TEXT}
        ada.post(messages, json={"content": TEXT}, headers=headers)
    ada.ok("PATCH", f"{messages}{first['id']}/", {"content": f"{TEXT} Edited."})
    assert ada.reveal(chat, first) == f"{TEXT} Edited."
    ada.ok("POST", "/api/redact/", {"text": TEXT})
    ada.ok("GET", f"{chat}prompt/")
    ada.ok("GET", "/api/me/export/")
    ada.get("/api/536-22-8741/?email=m.ok@example.org")
    for bad in (
        {"json": {"content": TEXT, "metadata": {"note": TEXT, "sql": f"SELECT ( '{TEXT}'"}}},
        {"json": {"content": TEXT + "\0"}},
        {"data": f'{{"content": "{TEXT}', "headers": {"Content-Type": "application/json"}},
        {"data": {"content": TEXT}},
    ):
        assert ada.post(messages, **bad).status_code in (400, 415)
    ada.ok("DELETE", f"{messages}{first['id']}/")
    return chat


def send_broken_http(site, ada):
    head = "POST /api/redact/ HTTP/1.1\r\nHost: 127.0.0.1\r\n"
    for request in (
        f"GET /api/?q={TEXT} HTTP/1.1\r\n\r\n",
        f"{head}Authorization {ada.headers['Authorization']}\r\n\r\n",
        f"{head}X-Note: a\r\n{PLAIN} {PLAIN}\r\n\r\n",
        f"{PLAIN}\r\n\r\n",  # What is left of a body whose Content-Length was too short.
    ):
        with socket.create_connection(("127.0.0.1", site.port), timeout=60) as connection:
            connection.sendall(request.encode())
            assert connection.recv(12) == b"HTTP/1.1 400"


def use_the_pages(site, ada, chat):
    browser = Client(site.url)
    browser.sign_in(TEXT[:140], TEXT)
    browser.sign_in(ada.username)
    assert "Okonkwo" in browser.get(chat.replace("/api/conversations/", "/chat/")).text
    ((policy,),) = site.query(
        f"SELECT id FROM phi_conversations_policy WHERE organization_id = '{ada.organization_id}'"
    )
    url = f"/admin/phi_conversations/policy/{policy}/change/"
    browser.submit(url, jurisdiction="US", sample=TEXT, _try="Try")
    browser.submit(url, jurisdiction="US", patterns=f"patterns: [{TEXT}")
    assert browser.submit(url, jurisdiction="US", allowed_terms=PLAIN).status_code == 302
    return browser


def force_crashes(site, ada, browser, chat):
    site.query("ALTER TABLE phi_conversations_conversation RENAME last_position TO moved")
    try:
        assert ada.post(f"{chat}messages/", json={"content": TEXT}).status_code == 500
        assert browser.submit("/", title=TEXT).status_code == 500
    finally:
        site.query("ALTER TABLE phi_conversations_conversation RENAME moved TO last_position")
    damaged = ada.start(TEXT)
    key = damaged.split("/")[3]
    site.query(f"UPDATE phi_conversations_conversation SET vault = title WHERE id = '{key}'")
    failed = ada.post(f"{damaged}messages/", json={"content": TEXT})
    assert failed.json()["code"] == "encryption_failed"


def use_the_commands(site, ada, source):
    site.rotate_in_the_admin(ada)
    unfinished = (
        "SELECT id FROM phi_encryption_reencryptionjob "
        f"WHERE organization_id = '{ada.organization_id}' AND finished_at IS NULL"
    )
    services.wait_until(lambda: not site.query(unfinished), "the job")
    rows = [f"P{n},Margaret Okonkwo,536-22-8741,2024-03-14,F,{json.dumps(TEXT)}" for n in range(9)]
    header = "patient_id,name,ssn,visit_date,sex,notes"
    (source / "visits.csv").write_text("\n".join([header, *rows]).replace(PLAIN, "rash"))
    commands = [
        ["key_status", ada.organization_id],
        ["checkpoint_audit"],
        ["compliance_report", ada.organization_id],
        ["purge_deleted"],
        ["publish_study", "leak", "--source", str(source)],
        ["ask_study", "leak", TEXT.replace(PLAIN, "rash")],
    ]
    return site.python(
        "from django.core.management import CommandError, call_command\n"
        f"for words in {commands!r}:\n"
        "    try: call_command(*words)\n"
        "    except CommandError as error: print('failed:', words[0], error)"
    )


def read(path):
    """A file's bytes, a mail's without the line breaks that could split a marker."""
    data = path.read_bytes()
    return quopri.decodestring(data) if path.parent.name == "mail" else data


def test_no_marker_reaches_the_database_redis_logs_mails_or_files(deployed, tmp_path):
    site, model = deployed.site, deployed.model
    ada = site.member("Leak Clinic", "leak")
    with redis.Redis.from_url(deployed.broker) as client, client.monitor() as monitor:
        chat = use_the_api(site, model, ada)
        send_broken_http(site, ada)
        force_crashes(site, ada, use_the_pages(site, ada, chat), chat)
        printed = use_the_commands(site, ada, tmp_path)
        client.echo("the end")
        commands = []
        while "the end" not in (command := monitor.next_command()["command"]):
            commands.append(command)

    # Celery sends a task's arguments in base64.
    bodies = re.findall(r'body\\?": \\?"([\w+/=]+)', "".join(commands))
    files = [
        path
        for path in site.folder.rglob("*")
        if path.is_file() and path.parent.name not in ("secrets", "database-secret", "study-key")
    ]
    places = {
        "database": site.dump(),
        "redis": "".join(commands).encode() + b"".join(map(base64.b64decode, bodies)),
        "command output": printed.encode(),
        **{str(path.relative_to(site.folder)): read(path) for path in files},
    }
    assert bodies and b" DEBUG " in places["site.log"]
    assert places["site.log"].count(b"Invalid request from ip=127.0.0.1: Invalid HTTP") == 4
    assert re.findall(r"failed: (\w+)", printed) == ["key_status"]
    for folder in ("mail/", "data/studies/", "data/audit-checkpoints/"):
        assert any(place.startswith(folder) for place in places), folder

    secrets = re.findall(r"=(.+)", (site.folder / "secrets/env").read_text())
    secrets.append((site.folder / "study-key/key").read_text().strip())
    token = ada.headers["Authorization"].split()[1]
    markers = [*IDENTIFIERS, PLAIN, API_KEY, PASSWORD, token, *secrets]
    assert [(p, m) for p, data in places.items() for m in markers if m.encode() in data] == []
    assert [marker for marker in IDENTIFIERS if marker.encode() in model.received] == []
