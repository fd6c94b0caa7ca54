import json
import pickle
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from conversations import llm
from redaction import Redactor, Vault, redact, restore
from tests.conversations.llm.conftest import ORG, actions


def contents(prompt):
    return [message["content"] for message in llm.payload(prompt)["messages"]]


class Careless(Redactor):
    """Replaces nothing, as a fault in the redactor might."""

    def redact(self, text, **options):
        return type("Result", (), {"text": text})


def parts(value):
    """A prompt for each place that can hold `value`."""

    def called(arguments, result="ok", call_id="a"):
        call = llm.ToolCall(call_id, "find", arguments)
        return [
            llm.Turn("assistant", "", tool_calls=(call,)),
            llm.Turn("tool", result, answers=call_id),
        ]

    schema = {"type": "object", "properties": {"who": {"type": "string", "enum": [value]}}}
    return {
        "system": {"turns": [], "system": value},
        "user": {"turns": [llm.Turn("user", value)]},
        "history": {"turns": [llm.Turn("assistant", value, redacted=True)]},
        "argument": {"turns": called({"id": [{"type": f"see\n{value}"}]})},
        "argument's key": {"turns": called({value: 1})},
        "result": {"turns": called({}, value)},
        "description": {"turns": [], "tools": [llm.Tool("find", value)]},
        "schema": {"turns": [], "tools": [llm.Tool("find", "Finds.", schema)]},
    }


@pytest.mark.parametrize("place", parts(""))
def test_every_part_is_redacted_and_the_last_scan_would_catch_it(provider, place):
    options = parts("jo@example.org")[place]
    body = json.dumps(llm.payload(llm.prepare(**options, vault=Vault())))
    assert "jo@example.org" not in body
    assert "[EMAIL]" in body
    with pytest.raises(llm.PromptBlocked) as caught:
        llm.prepare(**options, vault=Vault(), redactor=Careless())
    assert caught.value.kinds == pickle.loads(pickle.dumps(caught.value)).kinds == ["EMAIL"]
    assert "jo@" not in str(caught.value)


def test_the_last_scan_knows_the_vaults_values():
    vault = redact("MRN: 4481").vault
    with pytest.raises(llm.PromptBlocked):
        llm.prepare([llm.Turn("user", "about 4481")], vault=vault, redactor=Careless())


def test_a_blocked_question_is_audited_and_not_sent(server):
    with pytest.raises(llm.PromptBlocked):
        llm.ask(ORG, "SSN 123-45-6789", redactor=Careless())
    assert not server.requests
    assert actions() == ["llm.blocked"]


def test_no_text_travels_in_a_call_id():
    call = llm.ToolCall("123-45-6789", "find", {})
    turns = [llm.Turn("assistant", "", tool_calls=(call,)), llm.Turn("tool", "", answers=call.id)]
    assert "6789" not in json.dumps(llm.payload(llm.prepare(turns, vault=Vault())))


def test_a_key_gives_its_value_context_and_other_values_keep_their_type():
    call = llm.ToolCall("a", "find", {"mrn": 4481, "limit": 5, "exact": True, "dose": 2.5})
    prompt = llm.prepare([llm.Turn("assistant", "", tool_calls=(call,))], vault=Vault())
    sent = llm.payload(prompt)["messages"][0]["tool_calls"][0]["function"]["arguments"]
    assert json.loads(sent) == {"mrn": "[MRN]", "limit": 5, "exact": True, "dose": 2.5}


def test_a_value_found_in_a_later_turn_is_hidden_in_earlier_ones():
    turns = [
        llm.Turn("user", "Look at 4481", redacted=True),
        llm.Turn("user", "Again 4481"),
        llm.Turn("user", "That is MRN: 4481"),
    ]
    assert contents(llm.prepare(turns, system="File 4481", vault=Vault())) == [
        "File [MRN]",
        "Look at [MRN]",
        "Again [MRN]",
        "That is MRN: [MRN]",
    ]


def test_a_placeholder_that_the_model_made_up_never_gains_a_value():
    vault = Vault()
    turns = [llm.Turn("user", "jo@example.org"), llm.Turn("assistant", "[EMAIL]", redacted=True)]
    first, second = contents(llm.prepare(turns, vault=vault))
    assert (restore(first, vault), restore(second, vault)) == ("jo@example.org", "[EMAIL]")


def test_the_formats_own_words_in_the_vault_block_nothing(provider):
    redactor, vault = (
        Redactor(known_values=dict.fromkeys(["user", "text", "model"], "SECRET")),
        Vault(),
    )
    turns = [llm.Turn("user", "The user text model"), llm.Turn("assistant", "Fine.")]
    assert llm.prepare(turns, vault=vault, redactor=redactor)
    assert len(vault) > 0


FRAGMENTS = st.sampled_from(
    re.split(
        r"[|]",
        "My name is Ann Lee|Ann|Dr. Lee|SSN|123-45-6789|MRN:|4481|[NAME]|[SSN_2]|jo@example.org"
        "|call|(617) 555-0134|on 03/04/2021|Will|will|password:|12 Elm Street,|Boston|5 mg|\n|'s"
        '|"|[|]|-|Mr.',
    )
)


@given(st.lists(st.lists(FRAGMENTS, min_size=1, max_size=8).map(" ".join), max_size=6))
def test_an_ordinary_conversation_never_trips_the_scan_and_restores_exactly(texts):
    vault, texts = Vault(), [text for text in texts if text.strip()]
    prompt = llm.prepare([llm.Turn("user", text) for text in texts], vault=vault)
    assert [restore(text, vault) for text in contents(prompt)] == texts


def test_equal_prompts_have_equal_fingerprints():
    first, same, other = (
        llm.prepare([llm.Turn("user", text)], vault=Vault()).fingerprint for text in "aab"
    )
    assert first == same != other


def test_malformed_turns_are_refused():
    with pytest.raises(ValueError, match="role"):
        llm.Turn("system", "text")
    with pytest.raises(TypeError, match="Turn"):
        llm.prepare(["text"], vault=Vault())
    with pytest.raises(ValueError, match="earlier tool call"):
        llm.prepare([llm.Turn("tool", "text", answers="a")], vault=Vault())
