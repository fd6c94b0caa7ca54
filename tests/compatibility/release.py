"""Writes and checks a release's stored data, in a process with `tests.compatibility.settings`.

To freeze a release that adds or changes a format:

    RELEASE_FOLDER=tests/compatibility/frozen/VERSION python -m tests.compatibility.release freeze
"""

import json
import os
import shutil
import sqlite3
import sys
from contextlib import closing
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path

import django

FOLDER = Path(os.environ["RELEASE_FOLDER"])
DATABASE = FOLDER / "db.sqlite3"
os.environ["DJANGO_SETTINGS_MODULE"] = "tests.compatibility.settings"
django.setup()

from django.core.management import call_command  # noqa: E402
from django.db import connection  # noqa: E402

import studies  # noqa: E402
from conversations import members, messages, threads  # noqa: E402
from conversations.authors import Author  # noqa: E402
from encryption import (  # noqa: E402
    decrypt_value,
    encrypt_value,
    reencrypt_organization_data,
    rotate_organization_key,
)
from tests.compatibility.specimens.models import Specimen  # noqa: E402

VALUES = {
    "text": "Zoë 患者 🩺",
    "char": "123-45-6789",
    "email": "Jo@example.com",
    "json": {"visits": [1, 2.5, None, True]},
    "date": date(2020, 2, 29),
    "moment": datetime(2020, 2, 29, 8, 30, 0, 123456, UTC),
    "integer": -7,
    "decimal": Decimal("1.50"),
    "boolean": False,
    "binary": b"\x00\xff",
}
TEXTS = ["Mail jo@example.com about [EMAIL_2].", "Maria Okafor is at al@example.com, not [EMAIL]."]
TABLE = "patient_id,visit_date,sex,weight\n" + "".join(
    f"P{number},2024-03-{number + 13},F,6{number}\n" for number in range(6)
)


def publish():
    studies.publish_study("frozen")
    rows = (FOLDER / "studies/output/frozen/bundle/datasets/visits.jsonl").read_text().splitlines()
    return [[row["patient_id"], row["visit_date"]] for row in map(json.loads, rows)]


def freeze():
    source = FOLDER / "studies/data/raw/frozen"
    source.mkdir(parents=True)
    (source / "visits.csv").write_text(TABLE)
    call_command("migrate", verbosity=0)
    member = members.add_member("Frozen Clinic", "ada")
    author = Author(member.user, str(member.organization_id))
    conversation = threads.start(author, "For jo@example.com")
    notes = {"api": members.issue_token(member), "value": encrypt_value(member.organization, "x")}
    for text in TEXTS:
        if Specimen.objects.exists():
            rotate_organization_key(member.organization)
        Specimen.objects.create(organization=member.organization, **VALUES)
        messages.post(author, conversation.pk, text, {"channel": "web"})
    notes["study"] = publish()
    call_command("checkpoint_audit")
    # It holds a path of the machine.
    shutil.rmtree(FOLDER / "studies/config")

    (FOLDER / "notes.json").write_text(json.dumps(notes) + "\n")
    connection.close()
    with closing(sqlite3.connect(DATABASE)) as database:
        (FOLDER / "database.sql").write_text("\n".join(database.iterdump()) + "\n", "utf-8")
    DATABASE.unlink()


def check():
    with closing(sqlite3.connect(DATABASE)) as database:
        database.executescript((FOLDER / "database.sql").read_text("utf-8"))
    (FOLDER / "study.key").chmod(0o600)
    call_command("migrate", verbosity=0)
    notes = json.loads((FOLDER / "notes.json").read_text())
    member = members.membership_for(notes["api"])
    organization, author = member.organization, Author(member.user, str(member.organization_id))
    conversation = author.conversations().get()

    def everything_opens():
        assert list(Specimen.objects.values(*VALUES)) == [VALUES, VALUES]
        found = Specimen.objects.filter(organization=organization)
        assert found.filter(char="123-45-6789", email="jo@EXAMPLE.com").count() == 2
        assert decrypt_value(organization, notes["value"]) == "x"
        assert author.conversations().get().title == "For jo@example.com"
        stored = conversation.messages.order_by("position")[:2]
        assert [messages.reveal(author, conversation.pk, each.pk) for each in stored] == TEXTS
        assert [each.metadata for each in stored] == [{"channel": "web"}] * 2
        call_command("verify_audit", "--require-checkpoints")

    everything_opens()
    assert not studies.verify_study("frozen").faults
    assert publish() == notes["study"]
    again = messages.post(author, conversation.pk, "jo@example.com new@example.com")
    assert again.content == "[EMAIL] [EMAIL_4]"
    assert rotate_organization_key(organization).new_version == 3
    reencrypt_organization_data(organization)
    everything_opens()
    print("Everything opens.")


if __name__ == "__main__":
    {"freeze": freeze, "check": check}[sys.argv[1]]()
