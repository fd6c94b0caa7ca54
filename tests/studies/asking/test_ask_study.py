import io
import json

import pytest
from django.core.management import CommandError, call_command

from audit.models import Event
from studies import StudyError, publish_study
from studies.bundle import Posture
from tests import docs
from tests.conversations.llm_server import PROVIDERS, Fail, LLMServer, Say
from tests.studies.asking.conftest import people, person, pseudonym


@pytest.fixture
def server(settings, db, request):
    with LLMServer() as server:
        for name, value in server.settings(getattr(request, "param", "openai")).items():
            setattr(settings, name, value)
        yield server


def ask(question="How many?"):
    out = io.StringIO()
    call_command("ask_study", "demo", question, stdout=out, stderr=io.StringIO())
    return out.getvalue()


def last_result(server):
    return json.loads(server.requests[-1].json["messages"][-1]["content"])


@pytest.mark.parametrize("server", PROVIDERS, indirect=True)
def test_a_model_answers_from_gated_tools_and_each_step_is_audited(server, study):
    study()
    one_person = [{"column": "income", "op": "=", "value": 40100}]
    server.script(
        Say(calls=[("list_tables", {}), ("describe_table", {"table": "people"})]),
        Say(calls=[("query_rows", {"table": "people", "where": one_person})]),
        Say(calls=[("aggregate", {"table": "nothing"})]),
        "There are 40.\x1b[2J",
    )
    assert ask("Is jo@example.org among them?") == "There are 40.[2J\n"
    assert b"Too few records" in server.received
    for hidden in (b"jo@example.org", b"Quokka", b"run_python", pseudonym(1).encode()):
        assert hidden not in server.received
    events = Event.objects.filter(action="study.queried").order_by("sequence")
    assert [(e.target_id, e.details["tool"], e.details["outcome"]) for e in events] == [
        ("demo", "list_tables", "answered"),
        ("demo", "describe_table", "answered"),
        ("demo", "query_rows", "withheld"),
        ("demo", "aggregate", "error"),
    ]
    assert Event.objects.filter(action="llm.called").count() == 4


@pytest.mark.parametrize(
    ("tool", "arguments"),
    [
        ("list_tables", {}),
        ("describe_table", {"table": "people"}),
        ("query_rows", {"table": "people"}),
        (
            "aggregate",
            {"table": "people", "group_by": ["code", "age", "seen"], "measure": "income"},
        ),
    ],
)
def test_the_door_leaves_a_gated_result_whole(server, study, tool, arguments):
    expected = getattr(study(), tool)(**arguments)
    assert "withheld" not in expected
    server.script(Say(calls=[(tool, arguments)]), "Done.")
    ask()
    assert last_result(server) == expected


def test_a_date_in_the_question_stays_hidden_though_the_bundle_has_it_too(server, study):
    study()
    server.script(Say(calls=[("query_rows", {"table": "people"})]), "Done.")
    ask("My patient was born on 2020-03-01.")
    assert b"2020-03-01" not in server.received
    assert b"2021-03-02" in server.received


def test_a_shared_category_is_not_taken_for_a_name_or_an_id(server, study):
    terms = ["NDA020800 0.3 ML Epinephrine", "Columbia"]
    study([person(n, site=terms[n // 20]) for n in range(40)])
    server.script(Say(calls=[("aggregate", {"table": "people", "group_by": ["site"]})]), "Done.")
    ask()
    assert {cell["group"][0] for cell in last_result(server)["groups"]} == set(terms)


def test_the_door_still_hides_a_name_that_a_rule_kept(server, study):
    study([person(0, note="Seen by Dr. Maria Garcia"), *people()[1:]])
    server.script(Say(calls=[("query_rows", {"table": "people"})]), "Done.")
    ask()
    assert len(last_result(server)["rows"]) == 40
    assert b"Garcia" not in server.received


def test_a_model_cannot_choose_the_gates_or_run_python_that_is_off(server, study):
    study()
    for call in (("query_rows", {"table": "people", "k": 1}), ("run_python", {"code": "print(1)"})):
        server.script(Say(calls=[call]), "Done.")
        ask()
        assert list(last_result(server)) == ["error"]


def test_failures_are_command_errors(server, study, settings):
    study()
    server.script(Fail(401))
    with pytest.raises(CommandError, match="PHI_LLM_API_KEY"):
        ask()
    with pytest.raises(CommandError, match="empty"):
        ask(" ")
    settings.PHI_LLM_PROVIDER = None
    with pytest.raises(CommandError, match="No model is configured"):
        ask()


def test_a_limited_data_set_reaches_no_model(server, study):
    with pytest.raises(StudyError, match="limited data set"):
        study(posture=Posture.LIMITED_DATASET)
    with pytest.raises(CommandError, match="limited data set"):
        ask()
    assert not server.requests


def test_a_published_export_is_asked_under_its_own_rules(server, settings, tmp_path):
    settings.PHI_STUDY_ROOT, settings.PHI_STUDY_KEY_FILE = tmp_path / "root", tmp_path / "key"
    source, rules = tmp_path / "export", tmp_path / "rules.yaml"
    source.mkdir()
    lines = [f"P{n:04},F,31,{'yes' if n % 2 else 'no'},2021-03-{n + 1:02}\n" for n in range(12)]
    (source / "people.csv").write_text("".join(["patient_id,sex,age,hiv,visit_date\n", *lines]))
    rules.write_text("gates: {sensitive: [hiv]}")
    publish_study("demo", source, rules=rules)

    server.script(Say(calls=[("query_rows", {"table": "people"})]), "Done.")
    ask()
    published = (tmp_path / "root/output/demo/bundle/datasets/people.jsonl").read_text()
    assert len(last_result(server)["rows"]) == 12
    for subject, sex, age, _, date in last_result(server)["rows"]:
        assert (sex, age) == ("F", "30-34")
        assert subject in published
        assert date in published
    assert b"P0001" not in server.received

    where = [{"column": "hiv", "op": "=", "value": "yes"}]
    server.script(Say(calls=[("query_rows", {"table": "people", "where": where})]), "Done.")
    ask()
    assert "rows" not in last_result(server)


def test_the_manuals_examples_run(server, study):
    study()
    server.script("Twenty.")
    names = docs.run("study-questions.md")
    assert names["answer"].text == "Twenty."
    assert [cell["people"] for cell in names["by_sex"]["groups"]] == [20, 20]
    assert len(names["women"]["rows"]) == 20
    assert (names["verdict"].allowed, names["verdict"].gate) == (False, "k_anonymity")
