"""The app's settings, read when they are used."""

import os
from pathlib import Path

from django.conf import settings

from studies.errors import StudyError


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

    @property
    def PHI_STUDY_FORM_MODELS(self) -> list[str]:
        """Patterns for the names of the models that may read forms."""
        models = getattr(settings, "PHI_STUDY_FORM_MODELS", None) or []
        if not isinstance(models, list | tuple) or not all(isinstance(m, str) for m in models):
            raise StudyError('PHI_STUDY_FORM_MODELS must be a list of names, such as ["gpt-4o*"].')
        return list(models)


conf = Settings()
