import os
import sys

import pytest
import requests
from celery import Celery

from tests import services
from tests.redaction.logs.views import SSN

pytestmark = pytest.mark.service

ENVIRONMENT = {k: v for k, v in os.environ.items() if k != "DJANGO_SETTINGS_MODULE"}


def test_gunicorns_access_and_error_logs(tmp_path):
    log, port = tmp_path / "log", services.free_port()
    command = [sys.executable, "-m", "gunicorn", "tests.redaction.logs.host", "--access-logfile=-"]
    command += ["--bind", f"127.0.0.1:{port}"]
    with services.running(command, port=port, log=log, env=ENVIRONMENT):
        requests.get(
            f"http://127.0.0.1:{port}/fine/?q={SSN}&page=2",
            headers={"Referer": "https://example.org/?last_name=ode"},
        )
        services.wait_until(lambda: "GET /fine/" in log.read_text(), "the access log")
    text = log.read_text()
    assert '"GET /fine/?q=[REDACTED]&page=2 HTTP/1.1" 200 2' in text
    assert "127.0.0.1 - - [" in text and "looked up [REDACTED]" in text
    assert SSN not in text and "=ode" not in text


def test_a_celery_workers_log(tmp_path):
    log = tmp_path / "log"
    command = [sys.executable, "-m", "celery", "-A", "tests.redaction.logs.host:celery", "worker"]
    command += ["--loglevel=DEBUG", "--concurrency=1", "--without-mingle", "--without-gossip"]
    with services.redis_server() as url, Celery(broker=url, set_as_current=False) as client:
        client.send_task("echo", [SSN])
        client.send_task("echo", [SSN], {"fail": True})
        with services.running(command, log=log, env={**ENVIRONMENT, "HOST_BROKER": url}):
            services.wait_until(lambda: "ValueError: " in log.read_text(), "the failed task")
    text = log.read_text()
    for kept in ("succeeded in", "printed", "raised unexpected", "ValueError: [REDACTED]"):
        assert kept in text
    assert SSN not in text and "'ode'" not in text
