import pytest

from tests.encryption.fields_app.models import Clinic, Patient


@pytest.fixture
def north(db):
    return Clinic.objects.create(name="north")


@pytest.fixture
def south(db):
    return Clinic.objects.create(name="south")


@pytest.fixture
def ann(north):
    return Patient.objects.create(
        organization=north, code="a", rank=1, notes="ann's notes", ssn="111-11-1111", name="Ann Lee"
    )


@pytest.fixture
def bob(south):
    return Patient.objects.create(
        organization=south, code="b", rank=2, notes="bob's notes", ssn="222-22-2222", name="Bob Roy"
    )
