"""Settings: from Django where a project has them, else from the environment."""

import os
import sys
from typing import Any


def setting(name: str, default: Any = None) -> Any:
    """A Django setting, else the environment variable of that name. A script needs no Django."""
    if "django.conf" in sys.modules:
        from django.conf import ENVIRONMENT_VARIABLE, settings

        has_settings = settings.configured or os.environ.get(ENVIRONMENT_VARIABLE)
        if has_settings and hasattr(settings, name):
            return getattr(settings, name)
    return os.environ.get(name, default)
