import gzip
from importlib.resources import files

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from redaction import Redactor, Vault, detect, redact
from redaction.names import NameDetector, detector, lexicon, used_as_name
from redaction.names.blocks import find_in_blocks
from tests import docs


def found(text, **options):
    return [(text[each.start : each.end], each.kind) for each in detect(text, **options)]


def test_people_towns_and_facilities_get_their_own_kinds():
    text = "Dr. Imelda Okoro of Kenosha sent him to Bellhaven Hospital in Racine County."
    assert found(text) == [
        ("Imelda Okoro", "NAME"),
        ("Kenosha", "LOCATION"),
        ("Bellhaven Hospital", "FACILITY"),
        ("Racine County", "LOCATION"),
    ]


def test_people_in_a_list_do_not_share_a_placeholder():
    assert redact("Nora, Teresa and Felix came.").text == "[NAME], [NAME_2] and [NAME_3] came."


def test_a_surname_first_in_a_form_is_one_person():
    assert found("Name: Okoro, Imelda Allergies: none") == [("Okoro, Imelda", "NAME")]


def test_a_guess_is_low_a_cue_is_medium_and_nothing_is_high():
    text = "Mrs. Vrabeshko came after we wrote to Tszyrkowski about it."
    assert len(found(text)) == 2
    assert found(text, min_confidence="medium") == [("Vrabeshko", "NAME")]
    assert found(text, min_confidence="high") == []


def test_unlisted_words_of_another_language_are_not_guessed_to_be_names():
    assert found("Seit gestern habe ich starke Kopfschmerzen und leichtes Ohrensausen") == []


@pytest.mark.parametrize(
    ("sample", "expected"),
    [
        ("I told «Will» about it", True),
        ("«Will» is here", True),
        ("«Will» reports pain", True),
        ("«will» said so", True),
        ("«Will» you call?", False),
        ("«Will» continue to monitor", False),
        ("he «will» call", False),
        ("«May» I come?", False),
        ("seen in «May» 2020", False),
        ("it «may» help", False),
        ("«Rose» improved overnight", True),
        ("«rose» is better", True),
        ("please tell «rose»", True),
        ("her sugar «rose» to 300", False),
        ("«White» cells are low", False),
        ("Mrs. «Graves» asked", True),
        ("she has «Graves»' disease", False),
        ("the «Foley» catheter", False),
        ("«Allen»'s test results", True),
        ("«Okoro»'s disease has progressed", True),
        ("did «okoro» call", True),
        ("he came by «van»", False),
        ("«Hope Day» was here", True),
    ],
)
def test_a_known_name_counts_only_where_it_is_used_as_one(sample, expected):
    start, end = sample.index("«"), sample.index("»") - 1
    assert used_as_name(sample.replace("«", "").replace("»", ""), start, end) is expected


def test_a_name_in_the_vault_spares_the_same_word_in_other_uses():
    vault = Vault()
    redact("My son Will has Graves' disease, says Mrs. Graves.", vault=vault)
    later = redact("Will is tired. He will ask Graves about Graves' disease.", vault=vault)
    assert later.text == "[NAME] is tired. He will ask [NAME_2] about Graves' disease."


def test_an_allowed_term_mends_a_false_alarm():
    text = "Ask Nora, our assistant."
    assert found(text) == [("Nora", "NAME")]
    assert Redactor(allowed_terms=["Nora"]).redact(text).text == text


@pytest.mark.parametrize("size", [37, 64, 101])
def test_a_text_read_in_blocks_gives_the_same_findings(size):
    text = "Dr. Imelda Okoro of Kenosha treats Parkinson's disease at Bellhaven Hospital.\n" * 20
    find = NameDetector().find
    assert len(find(text)) == 60
    assert find_in_blocks(find, text, size) == find(text)


VOCABULARY = """
    Dr. Mr St. van de la Will may Nora Quinn J. A Hospital clinic Medical Center of the and at in
    from County New York , : - 's ' name is patient disease OH 12 é 王 İ ﬁ _ @ . University
"""
PIECES = st.sampled_from(VOCABULARY.split())


@settings(max_examples=400, derandomize=True, deadline=None)
@given(st.lists(st.tuples(PIECES | st.text(max_size=3), st.sampled_from([" ", " ", "", "\n"]))))
def test_any_text_gives_findings_inside_it(pieces):
    text = "".join(piece + gap for piece, gap in pieces)
    for each in NameDetector().find(text):
        assert 0 <= each.start < each.end <= len(text)
        assert each.confidence != "high"
        used_as_name(text, each.start, each.end)


@pytest.mark.parametrize("name", ["words.txt.gz", "spelling.txt.gz"])
def test_the_entries_of_a_data_file_are_found_wherever_they_stand_in_a_line(name):
    packed = files("redaction.names").joinpath("data", name).read_bytes()
    lines = gzip.decompress(packed).decode().split("\n")
    table = lexicon.Table(name)
    for line in [*lines[::200], lines[-1]]:
        for entry in line.split("|")[1:]:
            key, number = entry.split("=")
            assert table[key] == int(number)


def test_an_unlisted_word_of_a_text_is_not_kept_in_memory():
    assert found("Mrs. Vrabeshko")
    assert found("my name is vrabeshko")
    assert "vrabeshko" not in {*lexicon.lexicon(), *detector._ordinary}


def test_a_word_that_was_ordinary_in_one_text_can_be_a_name_in_the_next():
    assert found("he is one of the smiths here") == []
    assert found("call dr smiths office") == [("smiths", "NAME")]


def test_the_manuals_examples_run():
    docs.run("detection.md")
