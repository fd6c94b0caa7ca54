"""Generate the site's secrets once: `python -m phiproject.envfile .env`.

A value that the file already holds is never replaced, since a new master key would lose all data.
"""

import argparse
import base64
import os
import re
import secrets
from pathlib import Path


def _new_secrets() -> dict[str, str]:
    return {
        "SECRET_KEY": secrets.token_urlsafe(48),
        "PHI_MASTER_KEYS": base64.b64encode(secrets.token_bytes(32)).decode(),
        "ENTITY_HASH_SALT": secrets.token_urlsafe(32),
        "PHI_AUDIT_KEY": secrets.token_urlsafe(32),
    }


def _write_privately(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{path.name}.{secrets.token_hex(4)}")
    with open(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


def add_missing(path: Path, values: dict[str, str]) -> None:
    text = path.read_text() if path.exists() else "# Back this file up: its keys open the data.\n"
    missing = [
        f"{name}={value}\n"
        for name, value in values.items()
        if not re.search(rf"^(export +)?{name}=", text, re.MULTILINE)
    ]
    if missing:
        _write_privately(path, text.rstrip("\n") + "\n" + "".join(missing))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", type=Path)
    parser.add_argument("--demo", action="store_true", help="add DEBUG and the demo's password")
    parser.add_argument("--database-password", type=Path, help="also keep a password in this file")
    options = parser.parse_args()

    values = _new_secrets()
    if options.demo:
        values |= {"DEBUG": "true", "DEMO_PASSWORD": secrets.token_hex(8)}
    add_missing(options.path, values)
    if options.database_password and not options.database_password.exists():
        _write_privately(options.database_password, secrets.token_hex(24))


if __name__ == "__main__":
    main()
