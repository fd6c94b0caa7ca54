"""On any input, the token parser and the pattern loaders work or raise their own error."""

import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from encryption.cipher import PREFIX, Cipher
from encryption.errors import DecryptionError
from redaction import PatternError, parse_patterns
from redaction.logs import patternfile
from redaction.logs.options import LogConfigError

CIPHER = Cipher(bytes(32))
NOISE = st.sampled_from(["=", "==", "A", "-", "_", " ", "\n", "\0", "\ud800", "é", PREFIX])
YAML = st.sampled_from(
    [
        *("[", "]", "{", "}", ", ", ": ", "? ", "- ", "\n", "\n  ", "'", '"', "&a ", "*a", "!%ff "),
        *("(", "\\", "a*", "{0}", "{{", "-1", "9" * 12, "\\ud800", "\0", "exact", "x"),
    ]
)
LOG_FIELDS = ["type", "priority", "examples", "partial_redaction_length", "partial_format"]


def load_log_patterns(folder, text):
    path = folder / "phi_patterns.yaml"
    path.write_text(text, "utf-8")
    return patternfile.load(str(path))


@given(st.binary(max_size=6), st.integers(0, 55), st.integers(0, 3), NOISE | st.text(max_size=3))
def test_no_other_spelling_of_a_token_opens(data, start, cut, inserted):
    token = CIPHER.encrypt(data)
    changed = token[:start] + inserted + token[start + cut :]
    try:
        opened = CIPHER.decrypt(changed)
    except DecryptionError:
        opened = None
    assert opened == (data if changed == token else None)


@given(st.sampled_from([*LOG_FIELDS, "name", "pattern"]), st.lists(YAML, max_size=5).map("".join))
def test_any_field_of_a_log_pattern_loads_or_is_refused(tmp_path, field, value):
    fields = {"name": "badge", "pattern": "B[0-9]+", field: value}
    text = "patterns:\n- " + "\n  ".join(f"{key}: {text}" for key, text in fields.items())
    with contextlib.suppress(LogConfigError):
        assert load_log_patterns(tmp_path, text).patterns


@pytest.mark.parametrize(
    "regex",
    [r'"\ud800"', r'"\U99999999"', r"'\N{x}'", "'((a{1000}){1000}){1000}'", "!%ff a", "[" * 5000],
    ids=["surrogate", "past Unicode", "no such name", "huge", "tag not UTF-8", "deep"],
)
def test_both_loaders_refuse_what_would_break_their_libraries(tmp_path, regex):
    with pytest.raises(PatternError):
        parse_patterns(f"- name: a\n  regex: {regex}")
    with pytest.raises(LogConfigError):
        load_log_patterns(tmp_path, f"patterns:\n- name: a\n  pattern: {regex}")
