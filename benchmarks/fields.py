"""Encrypted fields on PostgreSQL, beside a plain model and two other packages.

    pip install django-fernet-encrypted-fields django-tink-fields
    TEST_POSTGRES_URL=postgres:///postgres python -m benchmarks.fields [--rows N ...]

Each row has three 240-byte fields, and the rows belong to ten organizations in turn. The models
take turns, and each figure is the best of its rounds. It works in a database of its own, and exits
with status 1 if either peer is faster.
"""

import argparse
import base64
import gc
import os
import random
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import django
import environ
import tink
from django.conf import settings
from django.core.management import call_command
from django.db import connection, models
from tink import aead, cleartext_keyset_handle

from tests.services import postgres_database

COLUMNS = ("first", "second", "third")
ORGANIZATIONS = 10
PEERS = ("fernet", "tink")


def configure(url: str, folder: str) -> None:
    aead.register()
    keyset = Path(folder, "keyset.json")
    with keyset.open("w") as file:
        handle = tink.new_keyset_handle(aead.aead_key_templates.AES256_GCM)
        cleartext_keyset_handle.write(tink.JsonKeysetWriter(file), handle)
    settings.configure(
        DATABASES={"default": environ.Env.db_url_config(url)},
        INSTALLED_APPS=["encryption"],
        PHI_MASTER_KEYS=[base64.b64encode(os.urandom(32)).decode()],
        SECRET_KEY=os.urandom(32).hex(),
        SALT_KEY=os.urandom(16).hex(),
        TINK_FIELDS_CONFIG={"default": {"cleartext": True, "path": str(keyset)}},
    )
    django.setup()
    call_command("migrate", verbosity=0)


def create_models() -> dict[str, type[models.Model]]:
    import encrypted_fields.fields
    import tink_fields

    from encryption.fields import EncryptedTextField
    from encryption.models import EncryptedModel

    created = {}
    for name, base, field in [
        ("plain", models.Model, models.TextField),
        ("django-phi", EncryptedModel, EncryptedTextField),
        ("fernet", models.Model, encrypted_fields.fields.EncryptedTextField),
        ("tink", models.Model, tink_fields.EncryptedTextField),
    ]:
        body = {column: field() for column in COLUMNS} | {"organization": models.IntegerField()}
        body |= {"__module__": __name__, "Meta": type("Meta", (), {"app_label": "benchmark"})}
        created[name] = type(name.title().replace("-", ""), (base,), body)
        with connection.schema_editor() as editor:
            editor.create_model(created[name])
    return created


def timed(work):
    gc.collect()
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def measure(model: type[models.Model], rows: list[dict]) -> dict[str, float]:
    with connection.cursor() as cursor:
        cursor.execute(f"TRUNCATE {model._meta.db_table}")
    stored = model.objects.order_by("pk")
    writing, _ = timed(lambda: len(model.objects.bulk_create((model(**r) for r in rows), 2000)))
    reading, count = timed(lambda: len([(o.first, o.second, o.third) for o in stored.all()]))
    listing, found = timed(lambda: list(stored.values_list(*COLUMNS)))
    assert count == len(rows)
    assert found == [tuple(row[column] for column in COLUMNS) for row in rows]
    return {"bulk_create": writing, "read instances": reading, "values_list": listing}


def compare(contenders: dict[str, type[models.Model]], count: int, rounds: int) -> bool:
    chance = random.Random(0)
    rows = [
        {"organization": n % ORGANIZATIONS} | {c: chance.randbytes(120).hex() for c in COLUMNS}
        for n in range(count)
    ]
    best: dict[str, dict[str, float]] = defaultdict(dict)
    for _ in range(rounds):
        for name, model in contenders.items():
            for operation, seconds in measure(model, rows).items():
                best[operation][name] = min(seconds, best[operation].get(name, seconds))
    print(f"\n{f'{count:,} rows':16}" + "".join(f"{name:>20}" for name in contenders))
    for operation, times in best.items():
        cells = (f"{s * 1000:,.1f} ms {s / times['plain']:5.2f}x" for s in times.values())
        print(f"{operation:16}" + "".join(f"{cell:>20}" for cell in cells))
    return all(times["django-phi"] <= times[peer] for times in best.values() for peer in PEERS)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, nargs="+", default=[10_000, 100_000])
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    os.environ.setdefault("TEST_POSTGRES_URL", "postgres://localhost/postgres")
    with postgres_database() as url, tempfile.TemporaryDirectory() as folder:
        configure(url, folder)
        contenders = create_models()
        fastest = [compare(contenders, count, options.rounds) for count in options.rows]
        connection.close()
    return int(not all(fastest))


if __name__ == "__main__":
    sys.exit(main())
