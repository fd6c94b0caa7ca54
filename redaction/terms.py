"""Search a text for many given values at once, whatever their case, accents and punctuation."""

import re
import string
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from redaction.normalization import GAP, fold, normalize

NAME = "NAME"

# Scripts that are written without spaces: each character counts as a word.
_UNSPACED = "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af"
_WORD = re.compile(rf"[0-9]+|[^\W\d_{_UNSPACED}]+|[{_UNSPACED}]")
_NOT_WORD = re.compile(rf"[^\w{_UNSPACED}]+|_")
_PUNCTUATION = bytes(code for code in range(1, 128) if not chr(code).isalnum())
_TO_SPACES = str.maketrans(dict.fromkeys(string.punctuation + "\0", " "))

# Bounds the work at each word of the text. A longer value is known by its beginning.
_MAX_WORDS = 32
_MAX_SEPARATOR = 3
# Up to this length, trying every value on the text costs less than indexing them all.
_SHORT_TEXT = 2000
_END = ""


class Hit(NamedTuple):
    start: int
    end: int
    kind: str
    # The value as it was given, normalised and folded; empty for one word of a longer name.
    spelling: str


def _spelling(value: str) -> str:
    return fold(normalize(value)[0])


def _squeezed(spelling: str) -> bytes:
    if spelling.isascii():
        return spelling.encode().translate(None, _PUNCTUATION + b"\0")
    return _NOT_WORD.sub("", spelling).encode()


class Terms:
    """Values by kind. Adding thousands is cheap, since a vault is loaded for each message."""

    def __init__(self) -> None:
        self._values: list[str] = []
        self._kinds: list[str] = []
        self._squeezed: list[bytes] = []
        self._names: list[str] = []
        self._index: dict[str, Any] = {}
        self._indexed = 0

    def __bool__(self) -> bool:
        return bool(self._values)

    def extend(self, kind: str, values: list[str]) -> None:
        if not values:
            return
        # One call for all the values is ten times as fast as one for each.
        joined = "\0".join(values)
        if joined.isascii() and joined.count("\0") < len(values):
            spellings = _spelling(joined)
        else:
            spellings = None
        if spellings is not None and spellings.isascii() and spellings.count("\0") < len(values):
            self._squeezed += spellings.encode().translate(None, _PUNCTUATION).split(b"\0")
        else:
            each = [v.lower() if v.replace(" ", "").isalnum() and v.isascii() else _spelling(v)
                    for v in values]  # fmt: skip
            spellings = "\0".join(each)
            self._squeezed += map(_squeezed, each)
        self._values += values
        self._kinds += [kind] * len(values)
        if kind == NAME:
            self._names.append(f" {spellings.translate(_TO_SPACES)} ")

    def find(self, text: str) -> Iterator[Hit]:
        """Each place where a value, or one word of a name, stands in normalised text."""
        folded = fold(text)
        if len(text) <= _SHORT_TEXT and self._indexed < len(self._values):
            squeezed = _squeezed(folded)
            index: dict[str, Any] = {}
            self._add_to(index, [i for i, key in enumerate(self._squeezed) if key in squeezed])
        else:
            # Built aside, so that other threads never walk an index that lacks some values.
            index = self._index if self._indexed else {}
            self._add_to(index, range(self._indexed, len(self._values)))
            self._index, self._indexed = index, len(self._values)
        name_words = self._name_words(folded) if self._names else set()
        if not index and not name_words:
            return
        words = list(_WORD.finditer(folded))
        for position, word in enumerate(words):
            if word[0] in index:
                yield from _walk(index, folded, words[position : position + _MAX_WORDS])
            if word[0] in name_words:
                yield Hit(*word.span(), NAME, "")

    def _add_to(self, index: dict[str, Any], positions: Iterable[int]) -> None:
        for position in positions:
            spelling = _spelling(self._values[position])
            if words := _WORD.findall(spelling)[:_MAX_WORDS]:
                node = index
                for word in words:
                    node = node.setdefault(word, {})
                node.setdefault(_END, {}).setdefault(spelling, self._kinds[position])

    def _name_words(self, folded: str) -> set[str]:
        if len(self._names) > 1:
            self._names = ["".join(self._names)]
        names = self._names[0]
        words = {word for word in _WORD.findall(folded) if len(word) > 2 and word.isalpha()}
        if len(names) > 200 and len(words) < 10:
            return {word for word in words if f" {word} " in names}
        return words.intersection(names.split())


def _walk(node: dict[str, Any], folded: str, words: list[re.Match[str]]) -> Iterator[Hit]:
    start = end = words[0].start()
    for word in words:
        separator = folded[end : word.start()]
        if word[0] not in node or GAP in separator:
            return
        if len(separator) > _MAX_SEPARATOR and len("".join(separator.split())) > _MAX_SEPARATOR:
            return
        node, end = node[word[0]], word.end()
        if _END in node:
            yield _closest(node[_END], folded, start, end, words[0][0])


def _closest(kinds: dict[str, str], folded: str, start: int, end: int, first_word: str) -> Hit:
    """Prefer a spelling that the text has in full, with its outer punctuation: "(555) 123…"."""
    hits = []
    for spelling, kind in list(kinds.items())[:8]:
        begin = start - spelling.find(first_word)
        if begin >= 0 and folded.startswith(spelling, begin) and GAP not in spelling:
            hits.append(Hit(begin, max(end, begin + len(spelling)), kind, spelling))
    if hits:
        return max(hits, key=lambda hit: hit.end - hit.start)
    spelling, kind = next(iter(kinds.items()))
    return Hit(start, end, kind, spelling)
