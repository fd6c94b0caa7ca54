import pytest
from django.test import override_settings

from tests.conversations.llm_server import LLMServer
from tests.members import Member


@pytest.fixture
def ada(db):
    return Member()


@pytest.fixture
def chat(ada):
    return ada.start()


@pytest.fixture
def model():
    with LLMServer() as server, override_settings(**server.settings("openai")):
        yield server
