import traceback
from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal

import pytest
from django.contrib import admin
from django.core.exceptions import ValidationError
from django.db import IntegrityError, connection, transaction
from django.forms import modelform_factory
from rest_framework.serializers import ModelSerializer

from encryption import EncryptionError, decrypt_value
from tests.encryption.fields.storage import fresh, overwrite, stored
from tests.encryption.fields_app.models import Diary, Patient, PlainSample, Sample

VALUES = {
    "text": ["", "naïve 😀 \x1f %s", "enc:v1:typed by a user", 12],
    "char": ["", "😀😀😀😀😀"],
    "email": ["a@example.com"],
    "json": [{}, [], "", 0, False, "text", {"n": [1.5, None, "😀"], "on": date(2020, 2, 29)}],
    "date": [date(1900, 1, 1), "2020-02-29"],
    "datetime": [datetime(2020, 1, 2, 3, 4, 5, 678901, timezone(timedelta(hours=5, minutes=30)))],
    "integer": [0, -7, "12"],
    "decimal": [Decimal("0"), Decimal("1.5"), Decimal("-999999999.999"), 0.1, "7"],
    "boolean": [True, False],
    "binary": [b"", bytes(range(256)), memoryview(b"ab")],
}


@pytest.mark.parametrize("name", VALUES)
def test_values_come_back_as_from_the_plain_field(north, name):
    for value in VALUES[name]:
        row = Sample.objects.create(organization=north, **{name: value})
        plain = PlainSample.objects.create(organization=north, **{name: value})
        assert repr(getattr(fresh(row), name)) == repr(getattr(fresh(plain), name))
        assert stored(row, name).startswith("enc:v1:")
        assert getattr(row, name) is value


def test_none_is_null_and_needs_no_organization(db):
    patient = Patient.objects.create()
    assert stored(patient, "notes") is None
    assert fresh(patient).notes is None


def test_a_column_holds_the_documented_text(north):
    moment = datetime(2020, 1, 2, 3, 4, tzinfo=UTC)
    values = {"text": "é", "json": {"a": 1}, "datetime": moment, "decimal": 2, "binary": b"\xff"}
    row = Sample.objects.create(organization=north, **values)
    texts = [decrypt_value(north, stored(row, name)) for name in values]
    assert texts == ["é", '{"a": 1}', "2020-01-02T03:04:00+00:00", "2.000", "/w=="]


def test_the_length_of_a_boolean_tells_nothing(north):
    yes, no = (Sample.objects.create(organization=north, boolean=flag) for flag in (True, False))
    assert len(decrypt_value(north, stored(yes, "boolean"))) == 1
    assert len(decrypt_value(north, stored(no, "boolean"))) == 1


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("char", "MARKER"),
        ("text", "MARKER\ud800"),
        ("json", {"MARKER": float("nan")}),
        ("json", {"MARKER"}),
        ("date", "MARKER"),
        ("date", "enc:v1:" + "MARKER" * 8),
        ("datetime", "MARKER"),
        ("integer", "MARKER"),
        ("decimal", "MARKER"),
        ("decimal", Decimal("1e9")),
        ("boolean", "MARKER"),
        ("binary", "MARKER"),
    ],
    ids=lambda value: ascii(value)[:20],
)
def test_a_value_that_does_not_fit_is_refused_without_being_quoted(north, name, value):
    with pytest.raises(ValueError, match=f"Sample.{name} cannot store") as caught:
        Sample.objects.create(organization=north, **{name: value})
    assert "MARKER" not in "".join(traceback.format_exception(caught.value))


def test_a_naive_datetime_warns_without_its_value(north):
    with pytest.warns(RuntimeWarning, match="naive") as warned:
        row = Sample.objects.create(organization=north, datetime=datetime(1984, 6, 1))
    assert "1984" not in str(warned[0].message)
    assert fresh(row).datetime.tzinfo is not None


def test_auto_now_works(db):
    diary = Diary.objects.create(entry="x")
    assert fresh(diary).edited == diary.edited


def errors(row):
    with pytest.raises(ValidationError) as caught:
        row.full_clean()
    return caught.value.message_dict


def test_validation_is_the_plain_fields(north):
    token = "enc:v1:" + "A" * 40
    bad = {"char": "😀" * 6, "email": "x", "date": token, "integer": 2**70, "decimal": "0.0001"}
    assert errors(Sample(organization=north, **bad)) == errors(
        PlainSample(organization=north, **bad)
    )


def test_a_failed_full_clean_leaves_plaintext_on_the_instance(north):
    row = Sample.objects.create(organization=north, text="kept", email="no address")
    assert list(errors(row)) == ["email"]
    assert (row.text, row.email) == ("kept", "no address")


def test_forms_and_admin_widgets_are_the_plain_fields(north, rf, admin_user):
    request = rf.get("/")
    request.user = admin_user
    values = {name: found[-1] for name, found in VALUES.items() if name != "binary"}
    rendered = []
    for model in (Sample, PlainSample):
        row = fresh(model.objects.create(organization=north, **values))
        forms = [
            modelform_factory(model, fields=list(values)),
            admin.ModelAdmin(model, admin.site).get_form(request, fields=list(values)),
        ]
        rendered.append([str(form(instance=row)) for form in forms])
    assert rendered[0] == rendered[1]


def test_serializers_are_the_plain_fields(north):
    data = {"organization": north.pk, "char": "abc", "json": {"a": [1]}, "date": "2020-01-02"}
    data |= {"integer": 3, "decimal": "1.25", "boolean": False, "binary": "AAE="}
    results = []
    for model in (Sample, PlainSample):
        meta = type("Meta", (), {"model": model, "exclude": ["id"]})
        serializer_class = type("Serializer", (ModelSerializer,), {"Meta": meta})
        good = serializer_class(data=data)
        good.is_valid(raise_exception=True)
        bad = serializer_class(data={**data, "char": "too long", "email": "x", "integer": 2**70})
        assert not bad.is_valid()
        results.append((serializer_class(fresh(good.save())).data, bad.errors))
    assert results[0] == results[1]


@pytest.mark.parametrize("name", VALUES)
def test_the_database_refuses_plaintext(north, name):
    row = Sample.objects.create(organization=north)
    with pytest.raises(IntegrityError), transaction.atomic():
        overwrite(row, name, "1")


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda token: token[:30] + "AB"[token[30] == "A"] + token[31:], "it was changed"),
        (lambda token: token[:20], "cut short"),
        (lambda token: token + "\x1f!", "not valid base64"),
    ],
)
def test_a_damaged_value_raises_and_names_its_field(ann, damage, cause):
    overwrite(ann, "notes", damage(stored(ann, "notes")))
    for read in (Patient.objects.all(), Patient.objects.values_list("notes")):
        with pytest.raises(EncryptionError, match=f"fields_app.Patient.notes .*{cause}"):
            list(read)


def test_a_token_of_another_type_raises_without_its_text(north):
    row = Sample.objects.create(organization=north, text="MARKER", integer=1)
    overwrite(row, "integer", stored(row, "text"))
    with pytest.raises(EncryptionError, match=r"Sample\.integer") as caught:
        fresh(row)
    assert "MARKER" not in "".join(traceback.format_exception(caught.value))


def test_plaintext_is_never_a_parameter(north):
    seen = []

    def watch(execute, sql, params, many, context):
        seen.append(f"{sql} {params}")
        return execute(sql, params, many, context)

    with connection.execute_wrapper(watch):
        patient = Patient.objects.create(organization=north, name="MARKER")
        patient.save()
        Patient.objects.filter(organization=north, name="MARKER").update(notes="MARKER")
        Patient.objects.bulk_update([patient], ["name"])
        Patient.objects.filter(organization=north, name_index="MARKER").count()
    assert seen
    assert "MARKER" not in "".join(seen)
