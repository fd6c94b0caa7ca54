import hashlib

import pytest
from django import forms
from rest_framework import serializers

from redaction.checks import check_salt
from redaction.metadata import (
    SaltError,
    drf,
    hash_entity_id,
    safe_result_summary,
    validate_no_phi,
    validators,
)


def test_a_hash_is_the_start_of_sha256_over_id_and_salt(settings):
    settings.ENTITY_HASH_SALT = "prod-salt-abc123"
    expected = hashlib.sha256(b"12345prod-salt-abc123").hexdigest()[:16]
    assert hash_entity_id(12345) == hash_entity_id("12345") == expected


@pytest.mark.parametrize(
    "salt", [None, "", " ", "changeme", "CHANGE_ME_IN_PRODUCTION", "default-salt", "your-salt-here"]
)
def test_a_missing_or_placeholder_salt_is_an_error_and_fails_the_check(settings, salt):
    settings.ENTITY_HASH_SALT = salt
    with pytest.raises(SaltError, match="ENTITY_HASH_SALT"):
        hash_entity_id(1)
    assert [message.id for message in check_salt()] == ["phi_redaction.E001"]


def test_a_short_salt_is_a_warning(settings):
    assert check_salt() == []
    settings.ENTITY_HASH_SALT = "k3Zq8"
    assert [message.id for message in check_salt()] == ["phi_redaction.W001"]


def test_a_summary_has_each_id_once_and_no_value():
    columns = ["patientId", "name", "paid", "wound_id"]
    rows = [(1, "Mira Tollan", 5, 10), (2, "Ode Brandt", 6, None), (1, "Mira Tollan", 7, 11)]
    expected = {
        "rowCount": 3,
        "columns": columns,
        "entityHashes": [hash_entity_id(n) for n in (1, 10, 2, 11)],
    }
    assert safe_result_summary(rows, columns) == expected
    assert (
        safe_result_summary((dict(zip(columns, r, strict=True)) for r in rows), columns) == expected
    )


def test_a_summary_always_passes_the_guard():
    columns = ["patient_id", "Last Name", "mira@example.org", "2025-03-04", "count(*)", "a\x00"]
    summary = safe_result_summary(({"patient_id": n} for n in range(50_000)), columns)
    validate_no_phi({"resultSummary": summary})
    assert len(summary["entityHashes"]) == 50_000
    assert summary["columns"][:3] == ["patient_id", "Last Name", "[EMAIL]"]


def test_the_django_validator_names_the_path():
    field = forms.JSONField(validators=[validators.validate_metadata])
    assert field.clean('{"a": 1}') == {"a": 1}
    with pytest.raises(forms.ValidationError, match=r"100%\.ssn") as caught:
        field.clean('{"100%": {"ssn": "x"}}')
    assert caught.value.error_list[0].code == "phi_detected"


@pytest.mark.parametrize(
    ("metadata", "code"),
    [({"ssn": "x"}, "phi_detected"), ({"entityHashes": ["a" * 16] * 4000}, "metadata_too_large")],
)
def test_the_drf_validator_gives_a_field_error(metadata, code):
    class Input(serializers.Serializer):
        metadata = serializers.JSONField(validators=[drf.validate_metadata])

    serializer = Input(data={"metadata": metadata})
    assert not serializer.is_valid()
    assert serializer.errors["metadata"][0].code == code
