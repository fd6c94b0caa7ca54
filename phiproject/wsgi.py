import os

from django.conf import settings
from django.core.management import call_command
from django.core.wsgi import get_wsgi_application

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "phiproject.settings")
application = get_wsgi_application()

# gunicorn runs no system checks, and a misconfigured site must not serve.
if not settings.DEBUG:
    call_command("check", deploy=True)
