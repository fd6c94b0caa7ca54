import base64
import json
import uuid
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from encryption import EncryptionError, decrypt_value, encrypt_value
from encryption.cipher import Cipher
from encryption.errors import DecryptionError, OrganizationError
from encryption.models import EncryptionKey

pytestmark = pytest.mark.django_db

VECTORS = json.loads(Path(__file__).with_name("enc-v1.json").read_text("utf-8"))


def test_a_token_is_the_prefix_then_iv_tag_and_ciphertext():
    token = encrypt_value("a", "Zoë")
    assert token.startswith("enc:v1:")
    assert len(base64.b64decode(token[7:], validate=True)) == 12 + 16 + len("Zoë".encode())


@given(st.text())
def test_any_text_comes_back(text):
    assert decrypt_value("a", encrypt_value("a", text)) == text


def test_each_token_has_a_new_iv():
    assert len({encrypt_value("a", "same")[7:23] for _ in range(200)}) == 200


@pytest.mark.parametrize("text", ["", "x", "xy"])
def test_a_token_with_any_one_character_changed_is_refused(text):
    token = encrypt_value("a", text)
    for position, character in enumerate(token):
        changed = token[:position] + chr(ord(character) + 1) + token[position + 1 :]
        with pytest.raises(DecryptionError):
            decrypt_value("a", changed)


@pytest.mark.parametrize("token", ["", "plain", "enc:v1:", "enc:v1:AAAA", "enc:v1:é", None, b"x"])
def test_what_is_no_token_is_refused(token):
    encrypt_value("a", "")
    with pytest.raises(DecryptionError):
        decrypt_value("a", token)


@pytest.mark.parametrize("other", ["b", "A", "a "])
def test_one_organization_cannot_read_anothers_data(other):
    token = encrypt_value("a", "secret")
    encrypt_value(other, "")
    with pytest.raises(DecryptionError, match="No key of organization"):
        decrypt_value(other, token)


def test_reading_makes_no_key():
    with pytest.raises(DecryptionError, match="has no keys"):
        decrypt_value("a", VECTORS["vectors"][0]["token"])
    assert not EncryptionKey.objects.exists()


@pytest.mark.parametrize("vector", VECTORS["vectors"])
def test_tokens_made_with_node_decrypt(vector, settings):
    settings.PHI_ALLOW_DEV_KEYS = True
    EncryptionKey.objects.create(organization_id="a", encrypted_dek="dev:" + VECTORS["key_base64"])
    assert decrypt_value("a", vector["token"]) == vector["plaintext"]


@pytest.mark.parametrize("vector", VECTORS["vectors"])
def test_the_same_iv_gives_the_same_bytes_as_node(vector, monkeypatch):
    iv = base64.b64decode(vector["token"][7:])[:12]
    monkeypatch.setattr("encryption.cipher.urandom", lambda size: iv)
    cipher = Cipher(base64.b64decode(VECTORS["key_base64"]))
    assert cipher.encrypt(vector["plaintext"].encode()) == vector["token"]


def test_every_spelling_of_a_uuid_names_one_organization():
    org = uuid.uuid4()
    token = encrypt_value(org, "x")
    for spelling in (str(org), org.hex, str(org).upper(), EncryptionKey(pk=org)):
        assert decrypt_value(spelling, token) == "x"
    assert EncryptionKey.objects.get().organization_id == str(org)


@pytest.mark.parametrize("org", [None, "", True, 1.5, "x" * 256, "a\0"])
def test_what_is_no_organization_is_refused(org):
    with pytest.raises(OrganizationError):
        encrypt_value(org, "x")


def test_text_that_is_not_unicode_is_refused_without_being_quoted():
    with pytest.raises(EncryptionError, match="surrogate") as caught:
        encrypt_value("a", "secret \ud800")
    assert caught.value.__context__ is None
