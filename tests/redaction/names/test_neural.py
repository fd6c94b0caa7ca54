"""`pytest -m neural` runs the tests that need torch and download a model."""

import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from redaction import PatternError, RedactionError, Redactor, default_detectors, restore
from redaction.findings import settle
from redaction.names.review import Review
from redaction.neural import NeuralDetector

MODEL = "dslim/bert-base-NER"


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(RedactionError, match="`neural` extra"):
        NeuralDetector(MODEL)


def test_a_threshold_that_is_no_probability_is_refused():
    with pytest.raises(PatternError, match="probability"):
        NeuralDetector(MODEL, threshold=90)


@pytest.mark.parametrize(
    ("text", "reported", "kind", "hidden"),
    [
        ("Ask Xolani today", "olan", "NAME", "Xolani"),
        ("Ask Xolani Mbeki today", "Xolani", "NAME", "Xolani Mbeki"),
        ("Ask Dr. Mbeki today", "Dr. Mbeki", "NAME", "Mbeki"),
        ("He has Parkinson's disease", "Parkinson", "NAME", None),
        ("He takes Allegra", "Allegra", "NAME", None),
        ("He flew to Durban", "Durban", "LOCATION", "Durban"),
        ("He flew to Northern Spain", "Northern Spain", "LOCATION", None),
        ("He flew to Ohio", "Ohio", "LOCATION", None),
        ("Glasgow Coma Scale 14", "Glasgow", "LOCATION", None),
        ("Case 4471 is open", "4471", "ID", "4471"),
    ],
)
def test_what_a_model_reports_is_widened_to_words_and_spares_what_must_stay(
    text, reported, kind, hidden
):
    start = text.index(reported)
    span = Review(text).settle(start, start + len(reported), kind)
    assert (span and text[slice(*span)]) == hidden


@pytest.fixture(scope="module")
def detector():
    return NeuralDetector(MODEL)


def found(detector, text):
    return [text[each.start : each.end] for each in detector.find(text)]


@pytest.mark.neural
def test_it_finds_people_and_towns_and_keeps_eponyms_drugs_and_countries(detector):
    text = "🙏 Xolani Mbeki of Durban, South Africa, has Parkinson's disease and takes Allegra."
    assert found(detector, text) == ["Xolani Mbeki", "Durban"]


@pytest.mark.neural
def test_it_adds_to_the_default_detector(detector):
    text = "Yesterday Sow scored twice, and the coach praised him."
    assert Redactor().redact(text).text == text
    result = Redactor(detectors=[*default_detectors(), detector]).redact(text)
    assert "Sow" not in result.text
    assert restore(result.text, result.vault) == text


@pytest.mark.neural
def test_no_name_is_lost_between_the_windows_or_blocks_of_a_long_text(detector):
    sentence = "The nurse then spoke with Xolani Mbeki about the results of the examination. "
    text = sentence * 280
    assert len(text) > 20_000
    # Not through a Redactor, which would hide every later mention of a name found once.
    findings = settle(detector.find(text))
    assert [text[each.start : each.end] for each in findings] == ["Xolani Mbeki"] * 280


@pytest.mark.neural
@pytest.mark.parametrize("text", ["", " \n", "\ud800", "\0", "x" * 5000])
def test_text_without_words_gives_nothing(detector, text):
    assert detector.find(text) == []


@pytest.mark.neural
def test_threads_can_share_it(detector):
    texts = [f"{'Well, ' * n}I spoke with Xolani Mbeki." for n in range(8)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda text: found(detector, text), texts)) == [["Xolani Mbeki"]] * 8


@pytest.mark.neural
def test_labels_choose_what_is_hidden():
    employers = NeuralDetector(MODEL, labels={"ORG": "EMPLOYER"})
    text = "Xolani Mbeki works for Siemens."
    assert Redactor(detectors=[employers]).redact(text).text == "Xolani Mbeki works for [EMPLOYER]."


@pytest.mark.neural
def test_a_model_without_a_wanted_label_is_refused():
    with pytest.raises(PatternError, match="LOC, MISC, O, ORG, PER"):
        NeuralDetector(MODEL, labels={"PATIENT": "NAME"})


@pytest.mark.neural
def test_a_folder_without_a_model_is_refused(tmp_path):
    with pytest.raises(RedactionError, match="cannot be loaded"):
        NeuralDetector(tmp_path)
