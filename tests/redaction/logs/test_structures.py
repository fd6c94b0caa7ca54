import copy
import datetime
import uuid
from collections import UserDict, namedtuple
from dataclasses import dataclass

import pytest
from django.contrib.auth.models import User
from django.http import QueryDict

from redaction.logs import sanitize

R = "[REDACTED]"


def test_only_the_identifier_of_a_nested_dict_is_lost():
    data = {"user_id": "admin123", "patient": {"first_name": "John", "notes": "Normal checkup"}}
    before = copy.deepcopy(data)
    assert sanitize(data) == {**data, "patient": {"first_name": R, "notes": "Normal checkup"}}
    assert data == before


def test_containers_keep_their_types():
    @dataclass(frozen=True, slots=True)
    class Patient:
        name: str
        ward: int

    Row = namedtuple("Row", "mrn age")
    data = [Patient("ode", 4), Row(77, 61), ("a@example.org", 1, 2), {"a@example.org"}]
    assert sanitize(data) == [Patient(R, 4), Row(R, 61), (R, 1, 2), {R}]


def test_everything_under_a_sensitive_key_is_masked_in_place():
    data = {"address": {"town": "x", "floors": [1, 2], "note": None}}
    assert sanitize(data) == {"address": {"town": R, "floors": [R, R], "note": None}}


def test_keys_that_are_identifiers_are_masked_and_no_entry_is_lost():
    assert sanitize({"a@example.org": 1, "b@example.org": 2}) == {R: 1, f"{R}#2": 2}


def test_numbers_that_are_keys_under_a_sensitive_key_are_masked():
    data = {"mrns": {"4471926": None, "A-4471927": None}, "address": {"line1": None}}
    assert sanitize(data) == {**data, "mrns": {R: None, f"{R}#2": None}}


def test_cycles_and_great_depth_end():
    shared = {"ssn": 1}
    data = {"a": shared, "b": shared}
    data["self"] = data
    assert sanitize(data) == {"a": {"ssn": R}, "b": {"ssn": R}, "self": "[CYCLE]"}
    for _ in range(5000):
        data = [data]
    assert "[TOO DEEP]" in repr(sanitize(data))


def test_a_long_number_is_judged_by_its_key():
    data = {"contact": 6175550142, "bytes": 123456789, "order_id": 123456789}
    assert sanitize(data) == {**data, "contact": R}


def test_plain_values_stay_themselves():
    data = [1, 1.5, None, True, uuid.uuid4(), datetime.datetime(2026, 3, 4, 10, 15), b"ok", len]
    assert sanitize(data) == data


def test_other_objects_are_replaced_if_any_of_their_text_is_sensitive():
    class Quiet:
        def __init__(self):
            self.last_name = "Brandt"

    class Loud:
        def __str__(self):
            return "fine"

        def __repr__(self):
            return "Loud(123-45-6789)"

    assert isinstance(sanitize(Quiet()), str)
    assert sanitize([Loud(), b"x 123-45-6789"]) == ["fine", f"x {R}".encode()]


def test_a_container_that_hides_its_content_is_not_opened():
    class Safe(dict):
        def __repr__(self):
            return "<Safe>"

    assert sanitize([Safe(a="b"), UserDict(a="b")]) == ["<Safe>", {"a": "b"}]


def test_headers_and_query_dicts():
    assert sanitize([(b"cookie", b"a=b"), ("accept", "*/*")]) == [(b"cookie", R), ("accept", "*/*")]
    assert sanitize(QueryDict("mrn=1&mrn=2&page=3")) == {"mrn": [R, R], "page": ["3"]}


@pytest.mark.parametrize(
    "make",
    [
        lambda value: [["ward", 4], ["last_name", value]],
        lambda value: {("last_name", value)},
        lambda value: {"where": ["last_name", "=", value]},
        lambda value: {"columns": ["ward", "last_name"], "rows": [(4, value)]},
        lambda value: [["ward", "bed", "last_name"], [4, "b", value]],
    ],
)
def test_a_value_is_masked_by_the_name_beside_it(make):
    assert sanitize(make("ode")) == make(R)


def test_the_first_of_a_pair_is_sanitized_too():
    assert sanitize([("mira@email.com", 1)]) == [(R, 1)]


@pytest.mark.django_db
def test_models_show_no_text_and_querysets_are_not_run(django_assert_num_queries):
    with django_assert_num_queries(0):
        clean = sanitize([User(pk=3, username="ode"), User.objects.all()])
    assert clean == ["<User pk=3>", "<QuerySet of User>"]
