import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from django.core.management import call_command

from tests.services import ROOT

RELEASES = sorted(Path(__file__).with_name("frozen").iterdir())


@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_what_a_release_stored_opens_whole(release, tmp_path):
    done = subprocess.run(
        [sys.executable, "-m", "tests.compatibility.release", "check"],
        env=os.environ | {"RELEASE_FOLDER": str(shutil.copytree(release, tmp_path / "release"))},
        cwd=ROOT,
        capture_output=True,
        text=True,
    )
    assert done.stdout.endswith("Everything opens.\n"), done.stdout + done.stderr


@pytest.mark.django_db(databases="__all__")
def test_the_models_need_no_new_migration(capsys):
    call_command("makemigrations", "phi_encryption", "phi_audit", "phi_conversations", check=True)
    assert "No changes detected" in capsys.readouterr().out
