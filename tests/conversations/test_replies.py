import threading

import pytest
from django.db import connection
from django.test import override_settings

from conversations import llm
from conversations.history import CUT, GAP
from conversations.models import Message
from tests.conversations.llm_server import PROVIDERS, Fail, LLMServer, Say
from tests.members import Member, read_events, whole_database

EMAIL = "Write to jo@example.com"


def stream(member, chat, content):
    return member.call("POST", f"{chat}messages/", {"content": content}, Accept="text/event-stream")


def test_without_a_model_the_reply_is_null_and_the_payload_can_be_seen(ada, chat):
    assert ada.say(chat, EMAIL)["reply"] is None
    payload = ada.ok("GET", f"{chat}prompt/")
    assert payload["messages"][-1] == {"role": "user", "content": "Write to [EMAIL]"}


def test_a_reply_is_redacted_stored_and_restored_for_its_author(ada, chat, model):
    model.script("Wrote to [EMAIL] and [EMAIL_9]. Call 555-867-5309.")
    reply = ada.say(chat, EMAIL)["reply"]
    assert reply["content"] == "Wrote to [EMAIL] and [EMAIL_9]. Call [PHONE]."
    assert reply["metadata"].keys() >= {"modelUsed", "executionTimeMs", "inputTokens"}
    assert ada.reveal(chat, reply) == "Wrote to jo@example.com and [EMAIL_9]. Call 555-867-5309."
    assert [each["role"] for each in ada.listed(chat)] == ["user", "assistant"]
    assert ada.call("PATCH", f"{chat}messages/{reply['id']}/", {"content": "x"}).status_code == 409


def test_the_prompt_route_shows_what_the_model_gets(ada, chat, model):
    model.script(Fail(500))
    stored = ada.call("POST", f"{chat}messages/", {"content": EMAIL}).json()["message"]
    shown = ada.ok("GET", f"{chat}prompt/")
    assert ada.ok("POST", f"{chat}messages/{stored['id']}/reply/")["reply"]["content"] == "Noted."
    assert model.requests[-1].json == shown


@pytest.mark.parametrize(
    ("step", "status", "code"),
    [
        (Fail(429, retry_after="7"), 503, "llm_rate_limited"),
        (Fail(500), 502, "llm_unavailable"),
        (Say("No", ending="refused"), 502, "llm_refused"),
        (Say(""), 502, "llm_empty"),
        (Say("Hal", ending="length"), 502, "llm_cut_off"),
    ],
)
def test_a_failed_call_keeps_the_message_and_a_retry_stores_it_once(
    ada, chat, model, step, status, code
):
    def post():
        return ada.call("POST", f"{chat}messages/", {"content": EMAIL}, Idempotency_Key="1")

    model.script(step)
    failed = post()
    assert (failed.status_code, failed.json()["code"]) == (status, code)
    assert [each["id"] for each in ada.listed(chat)] == [failed.json()["message"]["id"]]
    assert post().json()["reply"] == post().json()["reply"] is not None
    assert (len(ada.listed(chat)), len(model.requests)) == (2, 2)


def test_history_is_cut_to_its_budget_but_the_newest_message_goes_whole(ada, chat, settings):
    settings.PHI_HISTORY_CHARACTERS, settings.PHI_HISTORY_MESSAGES = 20, 3

    def history():
        return [turn["content"] for turn in ada.ok("GET", f"{chat}prompt/")["messages"][1:]]

    for text in "abcd":
        ada.say(chat, text)
    assert history() == ["b", "c", "d"]
    ada.say(chat, "e " * 30)
    assert history() == ["e " * 30]


def test_of_a_message_that_crosses_the_budget_the_beginning_goes(ada, chat, model, settings):
    settings.PHI_HISTORY_CHARACTERS = 100
    model.script("lorem " * 50)
    ada.say(chat, "first")
    ada.say(chat, "Summarize")
    texts = [turn["content"] for turn in model.requests[-1].json["messages"][1:]]
    assert texts == [GAP, "lorem " * 8 + CUT, "Summarize"]


def test_a_late_reply_follows_its_own_question_in_the_prompt(ada, chat, model):
    model.script(Fail(500), "to two", "to one")
    first = ada.call("POST", f"{chat}messages/", {"content": "one"}).json()["message"]
    ada.say(chat, "two")
    ada.ok("POST", f"{chat}messages/{first['id']}/reply/")
    texts = [turn["content"] for turn in ada.ok("GET", f"{chat}prompt/")["messages"][1:]]
    assert texts == ["one", "to one", "two", "to two"]


def test_a_stream_restores_placeholders_that_are_split_across_chunks(ada, chat, model):
    model.script(Say(["Hi [EM", "AI", "L], [NA", "ME_4] [x"]))
    response = stream(ada, chat, EMAIL)
    events = read_events(response.streaming_content)
    assert "no-store" in response["Cache-Control"]
    assert [events[0][0], events[-1][0]] == ["message", "done"]
    assert "".join(data["text"] for _, data in events[1:-1]) == "Hi jo@example.com, [NAME_4] [x"
    assert events[-1][1]["reply"]["content"] == "Hi [EMAIL], [NAME_4] [x"
    assert len(ada.events("reply.revealed")) == 1


def test_a_stream_that_breaks_off_ends_in_an_error_and_stores_no_half_reply(ada, chat, model):
    model.script(Say("Half a", ending="dropped"))
    name, data = read_events(stream(ada, chat, EMAIL).streaming_content)[-1]
    assert (name, data["code"]) == ("error", "llm_cut_off")
    assert [each["role"] for each in ada.listed(chat)] == ["user"]


@pytest.mark.django_db(transaction=True)
@pytest.mark.parametrize("events_read", [1, 2])
def test_the_reply_is_stored_although_the_client_left(model, events_read):
    ada = Member()
    chat = ada.start()
    model.script("A long and whole answer.")
    response = stream(ada, chat, EMAIL)
    for _ in range(events_read):
        next(response.streaming_content)
    response.close()
    assert ada.listed(chat)[-1]["content"] == "A long and whole answer."


@pytest.mark.django_db(transaction=True)
def test_no_transaction_is_open_during_the_call_even_with_atomic_requests(model, monkeypatch):
    ada = Member()
    monkeypatch.setitem(connection.settings_dict, "ATOMIC_REQUESTS", True)
    this_threads = connection.cursor().db
    model.script(lambda request: f"open: {this_threads.in_atomic_block}")
    assert ada.say(ada.start(), "hello")["reply"]["content"] == "open: False"


def test_a_blocked_prompt_is_audited_and_not_sent(ada, chat, model, monkeypatch):
    monkeypatch.setattr(llm.prompts, "redact_request", lambda request, *_: request)
    with override_settings(PHI_SYSTEM_PROMPT="The SSN is 123-45-6789."):
        response = ada.call("POST", f"{chat}messages/", {"content": "hello"})
    assert (response.status_code, response.json()["code"]) == (422, "llm_blocked")
    assert (model.requests, len(ada.events("llm.blocked"))) == ([], 1)


@pytest.mark.django_db(transaction=True)
def test_concurrent_posts_never_share_a_placeholder():
    if connection.vendor == "sqlite":
        pytest.skip("the in-memory test database takes no concurrent writers")
    clients = [Member() for _ in range(6)]
    chat = clients[0].start()
    posted = {}

    def post(number):
        try:
            posted[number] = clients[number].say(chat, f"p{number}@example.com all@example.com")
        finally:
            connection.close()

    threads = [threading.Thread(target=post, args=(number,)) for number in range(6)]
    [thread.start() for thread in threads]
    [thread.join() for thread in threads]
    own, shared = zip(*(message["content"].split() for message in posted.values()), strict=True)
    assert (len(set(own)), len(set(shared))) == (6, 1)
    for number, message in posted.items():
        assert clients[0].reveal(chat, message) == f"p{number}@example.com all@example.com"


PLANTED = [
    ("The patient is {}, seen today.", "Margaret Okonkwo"),
    ("Her SSN is {}.", "536-22-8741"),
    ("Call {} after lunch.", "(617) 555-0142"),
    ("MRN: {}", "7730-41952"),
    ("She lives at {}.", "482 Larkspur Lane"),
    ("Born {}.", "03/14/1961"),
    ("Mail {} the result.", "m.okonkwo@example.org"),
]


@pytest.mark.parametrize("provider", PROVIDERS)
def test_twenty_turns_leave_no_identifier_in_the_bytes_the_database_or_the_logs(
    ada, provider, caplog
):
    caplog.set_level("DEBUG")
    chat = ada.start("About Margaret Okonkwo")
    with LLMServer("Noted, [NAME].") as model, override_settings(**model.settings(provider)):
        for turn in range(20):
            sentence, value = PLANTED[turn % len(PLANTED)]
            text = sentence.format(value) if turn < len(PLANTED) else f"again: {value}"
            if turn % 5 == 4:
                model.script(Fail(500))
            if turn % 2:
                read_events(stream(ada, chat, text).streaming_content)
            else:
                ada.call("POST", f"{chat}messages/", {"content": text})
            if turn % 6 == 5:
                first = ada.listed(chat)[0]["id"]
                ada.ok("PATCH", f"{chat}messages/{first}/", {"content": f"{text} Okonkwo agrees."})

    assert len(model.requests) == 20
    assert Message.objects.filter(role="assistant").count() == 16
    everywhere = model.received.decode() + whole_database() + caplog.text
    assert [v for v in [*dict(PLANTED).values(), "Okonkwo", "Margaret"] if v in everywhere] == []
