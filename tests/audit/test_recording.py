import pytest
from django.db import DatabaseError, connection, transaction

import audit
from audit.models import Event


@pytest.mark.parametrize(
    "real",
    [
        pytest.param(1, marks=pytest.mark.django_db(transaction=True)),
        pytest.param(0, marks=pytest.mark.django_db),
    ],
)
def test_a_refusal_outlives_the_rollback(real):
    audit.record("a", "note.created", details={"redactions": {"SSN": 1}})
    with pytest.raises(KeyError), transaction.atomic(), transaction.atomic():
        audit.record("a", "note.edited")
        audit.record_refusal("a", "note.refused")
        raise KeyError
    assert [(e.sequence, e.action) for e in Event.objects.order_by("id")] == [
        (1, "note.created"),
        (2, "note.refused"),
    ]
