"""The app's settings, read when they are used."""

import os
from pathlib import Path

from django.conf import settings


class Settings:
    @property
    def PHI_STUDY_ROOT(self) -> Path:
        """Where the zones live. A relative path starts at the working directory."""
        root = getattr(settings, "PHI_STUDY_ROOT", None) or "var/studies"
        return Path(root).expanduser().resolve()

    @property
    def PHI_STUDY_KEY_FILE(self) -> Path:
        """The secret behind pseudonyms and date shifts."""
        if path := getattr(settings, "PHI_STUDY_KEY_FILE", None):
            return Path(path).expanduser()
        folder = os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config"
        return Path(folder) / "django-phi" / "study.key"


conf = Settings()
