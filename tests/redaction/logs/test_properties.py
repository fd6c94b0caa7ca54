import json

from hypothesis import given, settings
from hypothesis import strategies as st

from redaction.logs import sanitize
from redaction.metadata import MetadataError, validate_no_phi

SSN = "123-45-6789"
PIECES = [*"\"'\\{}[]()<>=:,&?%+/ \n", "ssn", "patient", "name", "%22", "a", "7", "é", "\ud800"]

texts = st.lists(st.sampled_from(PIECES), max_size=12).map("".join)
documents = st.recursive(
    texts | st.integers() | st.none() | st.just(SSN),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(texts, inner, max_size=3),
    max_leaves=8,
)
quick = settings(max_examples=100, derandomize=True, deadline=None, database=None)


@quick
@given(texts, texts)
def test_no_surrounding_text_hides_an_ssn_from_the_sanitizer(before, after):
    assert SSN not in sanitize(f"{before} {SSN} {after}")


@quick
@given(documents)
def test_any_json_line_stays_json_and_loses_its_ssn(document):
    clean = sanitize(json.dumps({"event": document}))
    assert list(json.loads(clean)) == ["event"] and SSN not in clean


@quick
@given(documents)
def test_the_guard_refuses_any_document_with_an_ssn_and_never_repeats_it(document):
    try:
        validate_no_phi(document)
    except MetadataError as error:
        assert SSN not in str(error)
    else:
        assert SSN not in repr(document)
