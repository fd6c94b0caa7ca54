"""System checks of the app's settings."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from django.apps import apps
from django.conf import settings
from django.core.checks import CheckMessage, Error, register

from studies.conf import conf


@register("phi_studies")
def check_settings(**kwargs: Any) -> list[CheckMessage]:
    return list(_mistakes())


def _mistakes() -> Iterator[CheckMessage]:
    if not apps.is_installed("audit"):
        yield Error(
            "The studies app records what it publishes in the audit log.",
            hint='Add "audit" to INSTALLED_APPS and run migrate.',
            id="phi_studies.E001",
        )
    try:
        root, key_file = conf.PHI_STUDY_ROOT, conf.PHI_STUDY_KEY_FILE.resolve()
    except (TypeError, ValueError):
        yield Error(
            "PHI_STUDY_ROOT and PHI_STUDY_KEY_FILE must be paths.",
            hint="Give each as text or as a Path, or leave it unset.",
            id="phi_studies.E002",
        )
        return
    if key_file.is_relative_to(root):
        yield Error(
            "The study key lies inside PHI_STUDY_ROOT, so a copy of the data would include it.",
            hint="Set PHI_STUDY_KEY_FILE to a path outside it.",
            id="phi_studies.E003",
        )
    for name in ("MEDIA_ROOT", "STATIC_ROOT"):
        served = getattr(settings, name, None)
        if served and root.is_relative_to(Path(served).resolve()):
            yield Error(
                f"PHI_STUDY_ROOT lies inside {name}, which a web server may hand out.",
                hint="Move PHI_STUDY_ROOT to a folder that is not served.",
                id="phi_studies.E004",
            )
