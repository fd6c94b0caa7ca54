from phiproject.settings import *  # noqa: F403
from phiproject.settings import INSTALLED_APPS

INSTALLED_APPS = [*INSTALLED_APPS, "rest_framework.authtoken", "benchmarks.plain_site"]
ROOT_URLCONF = "benchmarks.plain_site.urls"
