import io
import json
import logging
import sys
import threading
import uuid

import pytest

from redaction.logs import install, process


class JSONFormatter(logging.Formatter):
    """Like the usual JSON formatters: prints every field, and renders `exc_info` itself."""

    def format(self, record):
        fields = {**vars(record), "message": record.getMessage()}
        fields["exc_info"] = record.exc_info and self.formatException(record.exc_info)
        return json.dumps(fields, default=repr)


class Log:
    """A logger of its own, and what its handler has written."""

    def __init__(self):
        self.logger = logging.getLogger(f"test_{uuid.uuid4().hex[:8]}x")
        self.logger.setLevel(logging.DEBUG)
        self.logger.propagate = False
        self.handler = logging.StreamHandler(io.StringIO())
        self.logger.addHandler(self.handler)

    @property
    def text(self):
        return self.handler.stream.getvalue()

    def as_json(self):
        self.handler.setFormatter(JSONFormatter())
        return self.logger

    @property
    def record(self):
        return json.loads(self.text)


@pytest.fixture(autouse=True)
def nothing_installed(monkeypatch):
    """Start without the site's sanitizer, and put it back afterwards."""
    monkeypatch.setattr(process, "_installed", None)
    monkeypatch.setattr(process, "_by_logger", {})
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)
    monkeypatch.setattr(threading, "excepthook", threading.excepthook)


@pytest.fixture
def raw_log():
    return Log()


@pytest.fixture
def log(raw_log):
    install()
    return raw_log
