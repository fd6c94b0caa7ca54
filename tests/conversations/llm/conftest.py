import pytest

from audit.models import Event
from conversations import llm
from redaction import Vault
from tests.conversations.llm_server import PROVIDERS, LLMServer

ORG = "0b8f6c1e-5d0a-4c57-9a43-7f1f4f0c2a11"


@pytest.fixture
def server(settings, db):
    """The loopback server, configured as an OpenAI provider."""
    with LLMServer() as server:
        for name, value in server.settings().items():
            setattr(settings, name, value)
        yield server


@pytest.fixture(params=PROVIDERS)
def provider(request, server, settings):
    for name, value in server.settings(request.param).items():
        setattr(settings, name, value)
    return request.param


@pytest.fixture(params=["send", "stream"])
def call(request):
    """Both ways to get a Reply."""

    def call(prompt):
        if request.param == "send":
            return llm.send(prompt, organization=ORG)
        *pieces, reply = llm.stream(prompt, organization=ORG)
        assert "".join(pieces) == reply.text
        return reply

    return call


def checked(text="How is metformin dosed?", **options):
    return llm.prepare([llm.Turn("user", text)], vault=Vault(), **options)


def events():
    return list(Event.objects.filter(organization_id=ORG).order_by("sequence"))


def actions():
    return [event.action for event in events()]
