import logging
import pickle

import pytest
from asgiref.sync import async_to_sync
from django.contrib.auth.models import User
from django.db import connection
from django.test import AsyncClient, Client
from django.test.utils import CaptureQueriesContext
from django.utils.log import AdminEmailHandler

from redaction.checks import check_logs_are_protected
from redaction.logs import install, sanitize
from tests.redaction.logs.views import MARKER, SSN

REPORTER = "redaction.logs.reports.ExceptionReporter"
DJANGOS_REPORTER = "django.views.debug.ExceptionReporter"


@pytest.fixture(autouse=True)
def site(settings):
    settings.ROOT_URLCONF = "tests.redaction.logs.views"
    settings.MIDDLEWARE = ["redaction.logs.middleware.RequestLogMiddleware"]
    settings.DEFAULT_EXCEPTION_REPORTER = REPORTER
    settings.CELERY_BROKER_URL = f"redis://:{MARKER}@localhost/0"


@pytest.fixture
def attach(monkeypatch):
    def attach(name, handler):
        logger = logging.getLogger(name)
        monkeypatch.setattr(logger, "handlers", [handler])
        levels.append((logger, logger.level))
        logger.setLevel(logging.DEBUG)

    levels = []
    yield attach
    for logger, level in levels:
        logger.setLevel(level)


class Mails(AdminEmailHandler):
    sent = ""

    def send_mail(self, subject, message, *args, html_message=None, **kwargs):
        self.sent += f"{subject}\n{message}\n{html_message}"


def crash(**headers):
    client = Client(raise_request_exception=False)
    client.cookies["draft"] = MARKER
    return client.post(
        f"/crash/{SSN}?q={MARKER}",
        {"complaint": MARKER},
        headers={"Referer": f"https://example.org/?q={MARKER}", **headers},
    )


def assert_useful_and_clean(report, settings):
    for kept in ("ValueError", "no chart for [REDACTED]", "/crash/", "complaint", "views.py"):
        assert kept in report
    for secret in (SSN, MARKER, settings.ENTITY_HASH_SALT):
        assert secret not in report


@pytest.mark.parametrize("accept", ["text/html", "text/plain"])
def test_the_debug_page_holds_no_values(settings, accept):
    settings.DEBUG = True
    assert_useful_and_clean(crash(Accept=accept).content.decode(), settings)


@pytest.mark.parametrize("reporter", [REPORTER, DJANGOS_REPORTER])
def test_an_error_mail_holds_no_values(settings, attach, reporter):
    install()
    attach("django.request", mails := Mails(include_html=True, reporter_class=reporter))
    crash()
    assert_useful_and_clean(mails.sent, settings)


def test_a_mail_about_a_record_without_an_exception(settings, log):
    log.logger.addHandler(mails := Mails(include_html=True))
    log.logger.error("lost %s", SSN)
    assert "lost [REDACTED]" in mails.sent
    assert SSN not in mails.sent and settings.ENTITY_HASH_SALT not in mails.sent


def test_the_request_on_djangos_records_is_harmless_in_json(log, attach):
    log.as_json()
    attach("django.request", log.handler)
    crash()
    assert log.record["request"] == "<CleanRequest: POST '/crash/[REDACTED]?q=***'>"
    assert SSN not in log.text and MARKER not in log.text


def test_a_clean_request_can_be_pickled(rf):
    assert "/a/" in pickle.loads(pickle.dumps(sanitize(rf.get("/a/"))))


@pytest.mark.parametrize("get", [Client().get, async_to_sync(AsyncClient().get)])
def test_the_middleware_logs_a_sanitized_line_with_nothing_installed(raw_log, attach, get):
    attach("phi.request", raw_log.handler)
    assert get("/fine/?last_name=ode&q=a%40example.org&page=2").status_code == 200
    assert raw_log.text.startswith("GET /fine/?last_name=[REDACTED]&q=[REDACTED]&page=2 200 ")


@pytest.mark.django_db
@pytest.mark.parametrize("username", [f"o'{MARKER}", "ends in \\", f"\\'{MARKER}"])
def test_logged_queries_show_no_text_values(log, attach, username):
    log.as_json()
    attach("django.db.backends", log.handler)
    with CaptureQueriesContext(connection):
        User.objects.create(username=username, last_name=MARKER)
    assert "INSERT INTO" in log.text and MARKER not in log.text


def test_the_deployment_check_names_what_is_unprotected(settings):
    settings.DEFAULT_EXCEPTION_REPORTER = DJANGOS_REPORTER
    ids = [message.id for message in check_logs_are_protected()]
    assert ids == ["phi_redaction.W002", "phi_redaction.W003"]
    install()
    settings.DEFAULT_EXCEPTION_REPORTER = REPORTER
    assert check_logs_are_protected() == []
