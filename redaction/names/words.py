"""A text cut into words, as parallel lists that the rules read by index."""

import re
from itertools import accumulate, repeat

from .lexicon import fold, lexicon

_ASCII_WORD = re.compile(r"([A-Za-z][A-Za-z0-9]*+(?:'(?![sS]\b)[A-Za-z]++)*+)('[sS]\b|)", re.ASCII)
# `\w` leaves out combining accents and the vowel signs of Indic scripts.
_MARKS = "\u0300-\u036f\u0900-\u0963\u0980-\u0dff"
_WORD = re.compile(
    rf"([^\W\d_](?:[^\W_]++|[{_MARKS}]++|['’](?![sS]\b)(?=[^\W\d_]))*+)(['’][sS]\b|)"
)
_ESCAPED_BREAK = re.compile(r"\\[nrt]")
_PAD = [""] * 6
_CODE_BEFORE = (*"0123456789_@#$\\", "::")
_SENTENCE_BREAK = re.compile(r"""[.!?:;\n|•*>"“(\[…]|[-–—] |[^\x00-\u2000]""")


class Words:
    """Word `i` is `written[i]`; `gaps[i]` lies before it and `possessive[i]` ("'s") after it.

    Every list ends in blanks, so a rule may look a few words past either end of the text.
    """

    __slots__ = ("_offsets", "_parts", "count", "flags", "gaps", "keys", "possessive", "written")

    def __init__(self, text: str) -> None:
        if "\\" in text:
            text = _ESCAPED_BREAK.sub(" \n", text)  # same length, so the offsets hold
        plain = text.isascii()
        self._parts = parts = (_ASCII_WORD if plain else _WORD).split(text)
        self._offsets: list[int] = []
        self.count = len(parts) // 3
        self.gaps: list[str] = parts[0::3] + _PAD
        self.written: list[str] = parts[1::3] + _PAD
        self.possessive: list[str] = parts[2::3] + _PAD
        self.keys = list(map(str.lower if plain else fold, self.written))
        self.flags: list[int] = list(map(lexicon().get, self.keys, repeat(0)))

    def span(self, first: int, end: int, *, possessive: bool = False) -> tuple[int, int]:
        """Return the offsets in the text of words `first` up to, but without, `end`."""
        if not self._offsets:
            self._offsets = list(accumulate(map(len, self._parts)))
        return self._offsets[3 * first], self._offsets[3 * end - 2 + possessive]

    def is_capitalised(self, i: int) -> bool:
        """True for "Rose" and "McRae"; "ROSE" tells as little as "rose" does."""
        word = self.written[i]
        return word[:1].isupper() and not word.isupper()

    def is_initial(self, i: int) -> bool:
        return len(self.written[i]) == 1 and self.written[i].isupper()

    def opens_sentence(self, i: int) -> bool:
        """Say whether any word would have a capital here."""
        gap = self.gaps[i]
        return i == 0 or (gap != " " and _SENTENCE_BREAK.search(gap) is not None)

    def before(self, i: int) -> str:
        """Return the word before word `i`, if only a space parts them."""
        return self.keys[i - 1] if self.gaps[i] == " " else ""

    def after(self, end: int) -> str:
        """Return the word after those that stop at `end`, if only a space parts them."""
        return self.keys[end] if self.gaps[end] == " " else ""

    def in_code(self, first: int, end: int) -> bool:
        """Say whether the words are part of an identifier, a path, a call or a handle."""
        before, after = self.gaps[first], self.gaps[end]
        if before != " ":
            if before in (".", "/", "-") and self.written[first].islower():
                return True
            if before.endswith(_CODE_BEFORE) and not before.endswith(" _"):
                return True
            if before.endswith("/") and before != "/":
                return True
            if before == "." and self.written[first - 1].islower() and self.gaps[first - 1] == ".":
                return True
        if after == " " or not after:
            return False
        if end < self.count and after in ("_", "::", "@", "(", "/", ".", "-"):
            return (
                after in ("_", "::", "@") or self.written[first if after in "/-" else end].islower()
            )
        return after[0] == "=" or after[:2] == "()" or (after[0] in "/-" and after[1:2].isdigit())
