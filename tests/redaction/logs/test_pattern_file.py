import pytest

from redaction.checks import check_log_options
from redaction.logs import LogConfigError, install, sanitize

FILE = r"""
patterns:
  - name: "Any tag"
    pattern: "[A-Z]{2}~\\d{6}"
    priority: 1
  - name: "Freezer tag"
    pattern: "FZ~\\d{6}"
    type: "regex"
    priority: 10
    partial_redaction_length: 2
    examples: ["FZ~104477"]
  - name: "Staff mail"
    pattern: '[a-z]+@[a-z]+\.org'
    partial_format: "staff@{domain}"
  - name: "Ward"
    pattern: "ward (b)"
    type: exact
sensitive_keys:
  - name: "Bed"
    keys: ["bed_label"]
    priority: 9
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "phi_patterns.yaml"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_adds_patterns_and_keys_to_the_defaults(path, encoding):
    path.write_text(FILE, encoding, newline="\r\n")
    data = ["FZ~104477 in ward (b), 123-45-6789", {"bedLabel": 4}, "bed_label=4"]
    assert sanitize(data, pattern_file=path, marker="#") == [
        "# in #, #",
        {"bedLabel": "#"},
        "bed_label=#",
    ]


def test_the_pattern_of_the_highest_priority_gives_the_partial_mask(path):
    path.write_text(FILE)
    clean = sanitize("FZ~104477 AB~104477 mira@example.org", pattern_file=path, mode="partial")
    assert clean == "*******77 *****4477 staff@example.org"


def test_a_file_in_the_working_folder_is_found(path, monkeypatch):
    monkeypatch.chdir(path.parent)
    assert sanitize("FZ~104477") == "FZ~104477"
    path.write_text(FILE)
    assert sanitize("FZ~104477") == "[REDACTED]"


@pytest.mark.parametrize(
    ("right", "wrong", "line"),
    [
        ('"FZ~\\\\d{6}"', '"FZ~(\\\\d"', 7),
        ('"FZ~\\\\d{6}"', '"x*"', 7),
        ('"FZ~\\\\d{6}"', '"FZ~\\d"', 7),
        ('"regex"', "fuzzy", 8),
        ("priority: 10", "priority: high", 9),
        ("partial_redaction_length", "partial_length", 10),
        ('["FZ~104477"]', '["FZ~1"]', 11),
        ("{domain}", "{domain.__class__}", 14),
        ('    pattern: "ward (b)"\n', "", 15),
        ('["bed_label"]', "bed_label", 20),
    ],
)
def test_a_broken_file_is_an_error_at_start_that_names_the_line(path, settings, right, wrong, line):
    path.write_text(FILE.replace(right, wrong))
    with pytest.raises(LogConfigError, match=rf"phi_patterns\.yaml, line {line}:"):
        install(pattern_file=path)
    settings.PHI_LOG_PATTERN_FILE = str(path)
    assert [message.id for message in check_log_options()] == ["phi_redaction.E002"]


def test_a_named_file_must_exist(path):
    with pytest.raises(LogConfigError, match="cannot be read"):
        install(pattern_file=path)
