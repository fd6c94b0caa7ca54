"""Starts the host project's processes."""

import os
import subprocess
import sys

from tests.services import ROOT

HOST = "tests.encryption.keys.host"
ACTORS = [sys.executable, "-m", f"{HOST}.actors"]


def environment(database_url, **more):
    return os.environ | {
        "DJANGO_SETTINGS_MODULE": f"{HOST}.settings",
        "DATABASE_URL": database_url,
        **more,
    }


def act(env, *arguments):
    command = [*ACTORS, *map(str, arguments)]
    done = subprocess.run(command, env=env, cwd=ROOT, capture_output=True, text=True, timeout=280)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()
