import io
import json
import subprocess
import sys

import pytest
import structlog

from redaction.logs.scanner import Scanner
from redaction.logs.sentry import before_send
from redaction.logs.structlog import sanitize_event
from tests.redaction.logs.views import MARKER, SSN
from tests.services import ROOT

R = "[REDACTED]"


def structlog_to(stream, *renderers):
    processors = [structlog.processors.TimeStamper("iso"), sanitize_event, *renderers]
    processors.append(structlog.processors.JSONRenderer())
    return structlog.wrap_logger(structlog.PrintLogger(stream), processors)


@pytest.mark.parametrize("renderer", ["format_exc_info", "dict_tracebacks"])
def test_structlog_events_and_their_exceptions(renderer):
    logger = structlog_to(stream := io.StringIO(), getattr(structlog.processors, renderer))
    complaint = MARKER  # noqa: F841
    try:
        raise ValueError(SSN)
    except ValueError:
        logger.bind(mrn=7).exception(f"saw {SSN}", visit={"dob": "x", "ward": 4})
    event = json.loads(stream.getvalue())
    assert (event["event"], event["mrn"], event["visit"]) == (f"saw {R}", R, {"dob": R, "ward": 4})
    assert event["timestamp"].endswith("Z") and "ValueError" in str(event["exception"])
    assert SSN not in stream.getvalue() and MARKER not in stream.getvalue()


def test_structlog_through_logging_needs_only_install(log):
    formatter = structlog.stdlib.ProcessorFormatter
    renderers = [structlog.processors.format_exc_info, structlog.processors.JSONRenderer()]
    log.handler.setFormatter(formatter(processors=[formatter.remove_processors_meta, *renderers]))
    logger = structlog.wrap_logger(log.logger, [formatter.wrap_for_formatter])
    try:
        raise ValueError(SSN)
    except ValueError:
        logger.error("saved", first_name="ode", n=1, exc_info=True)
    assert log.record.items() >= {"event": "saved", "first_name": R, "n": 1}.items()
    assert f"ValueError: {R}" in log.record["exception"]


def test_both_hooks_withhold_what_they_cannot_sanitize(monkeypatch):
    monkeypatch.setattr(Scanner, "clean", lambda *_: 1 / 0)
    structlog_to(stream := io.StringIO()).info(SSN)
    for shown in (stream.getvalue(), str(before_send({"event_id": "1", "message": SSN}))):
        assert "withheld" in shown and SSN not in shown


# Sentry's SDK patches Django and logging for good, so it runs in a process of its own.
SENTRY = """
import logging, sys, sentry_sdk
from django.test import RequestFactory
from sentry_sdk.integrations.django import DjangoIntegration
from sentry_sdk.integrations.logging import LoggingIntegration
from redaction.logs import uninstall
from redaction.logs.sentry import before_send
from tests.redaction.logs import host
from tests.redaction.logs.views import MARKER, SSN

class Memory(sentry_sdk.Transport):
    def capture_envelope(self, envelope):
        for item in envelope.items:
            print(item.get_bytes().decode())

if sys.argv[1] == "alone":
    uninstall()
sentry_sdk.init(
    "http://key@127.0.0.1/1", transport=Memory, traces_sample_rate=1,
    before_send=before_send, before_send_log=before_send, before_send_span=before_send,
    auto_enabling_integrations=False,
    integrations=[DjangoIntegration(), LoggingIntegration(event_level=logging.ERROR)],
)
sentry_sdk.set_user({"id": 3, "username": MARKER})
sentry_sdk.set_context("visit", {"dob": MARKER})
logging.getLogger("app").error("no last_name=%s", MARKER, extra={"mrn": MARKER})
sentry_sdk.logger.info("no last_name={name}", name=MARKER)
request = RequestFactory(headers={"host": "127.0.0.1", "cookie": f"draft={MARKER}"}).post(
    f"/crash/{SSN}?last_name={MARKER}&page=2", {"complaint": MARKER}
)
list(host.application(request.environ, lambda *_: None))
sentry_sdk.flush()
"""


@pytest.mark.parametrize("setup", ["alone", "with install"])
def test_sentry_gets_useful_events_without_values(setup):
    result = subprocess.run(
        [sys.executable, "-c", SENTRY, setup], cwd=ROOT, env={}, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    assert SSN not in result.stdout and MARKER not in result.stdout
    events = [json.loads(line) for line in result.stdout.splitlines()]
    (crash,) = (event for event in events if "exception" in event)
    error = crash["exception"]["values"][-1]
    assert (error["type"], error["value"]) == ("ValueError", f"no chart for {R}")
    assert error["stacktrace"]["frames"][-1]["function"] == "crash"
    assert crash["request"]["query_string"] == f"last_name={R}&page=2"
    assert len(crash["contexts"]["trace"]["trace_id"]) == 32
    assert any(
        event.get("logentry", {}).get("formatted") == f"no last_name={R}" for event in events
    )
    assert any("items" in event for event in events)
