import pytest

from audit import checks


def ids():
    return [m.id for m in checks.check_keys() + checks.check_hooks() + checks.check_storage()]


def test_sound_settings_pass():
    assert ids() == []


@pytest.mark.parametrize(
    ("name", "value", "expected"),
    [
        ("PHI_AUDIT_KEY", "", "E001"),
        ("PHI_AUDIT_KEY", "change-me", "W001"),
        ("PHI_AUDIT_KEY", "ab" * 30, "W001"),
        ("PHI_AUDIT_OLD_KEYS", "one key as text", "E002"),
        ("PHI_AUDIT_ORGANIZATIONS", "no.such.function", "E003"),
        ("PHI_AUDIT_USER_ORGANIZATIONS", "os.sep", "E003"),
        ("PHI_AUDIT_REDACTOR", "nothing", "E003"),
        ("PHI_AUDIT_CHECKPOINT_DIR", 7, "E004"),
    ],
)
def test_each_mistake_has_its_id(settings, name, value, expected):
    setattr(settings, name, value)
    assert ids() == [f"phi_audit.{expected}"]


def test_a_storage_that_cannot_be_imported_is_an_error(settings):
    settings.STORAGES = {**settings.STORAGES, "phi_audit": {"BACKEND": "no.such.Storage"}}
    assert ids() == ["phi_audit.E004"]
