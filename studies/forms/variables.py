"""A form's variables, and the file `bundle/forms/NAME.json` that holds them."""

import json
import re
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Self

from studies.bundle import PROVENANCE
from studies.errors import StudyError

FORMAT_VERSION = 1
TYPES = ("text", "number", "date", "time", "choice", "multiple_choice")

_MAX_TEXT = 1000
_MAX_CHOICES = 300


class FormError(StudyError):
    """One form cannot be published. The message completes "The form was skipped: ..."."""


@dataclass(frozen=True)
class Variable:
    label: str
    type: str = "text"
    choices: tuple[str, ...] = ()
    section: str = ""
    page: int = 1
    name: str = ""

    @classmethod
    def parse(cls, data: Any) -> Self:
        """Read a model's or a reviewer's entry, or raise ValueError. Other keys are ignored."""
        if not isinstance(data, dict) or data.get("type") not in TYPES:
            raise ValueError(f"a variable needs a type, one of {', '.join(TYPES)}")
        choices, page = data.get("choices") or [], data.get("page", 1)
        if not isinstance(choices, list) or len(choices) > _MAX_CHOICES or type(page) is not int:
            raise ValueError("choices must be a list, and page a number")
        if not (label := _text(data.get("label"))):
            raise ValueError("a variable needs a label")
        section, name = _text(data.get("section") or ""), _text(data.get("name") or "")
        return cls(label, data["type"], tuple(map(_text, choices)), section, page, name)

    def rewritten(self, change: Callable[[str], str]) -> Self:
        label, section = change(self.label), change(self.section)
        return replace(self, label=label, section=section, choices=tuple(map(change, self.choices)))


def _text(value: Any) -> str:
    if type(value) not in (str, int) or len(text := str(value)) > _MAX_TEXT:
        raise ValueError(f"labels and choices must be text of at most {_MAX_TEXT} characters")
    return "".join(c for c in " ".join(text.split()) if c.isprintable())


def words_of(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text.casefold())


def slug(text: str, taken: set[str], fallback: str) -> str:
    """A short snake_case name that is not in `taken`, to which it is added."""
    name = stem = "_".join(words_of(text)[:8])[:60].strip("_") or fallback
    number = 1
    while name in taken:
        number += 1
        name = f"{stem}_{number}"
    taken.add(name)
    return name


@dataclass(frozen=True)
class Form:
    raw_sha256: str
    variables: tuple[Variable, ...]
    source: str
    """`model`, or `snapshot` once it comes from the reviewed snapshot."""
    model: str

    def save(self, path: Path) -> None:
        data = {
            "version": FORMAT_VERSION,
            "source": self.source,
            "model": self.model,
            "variables": [asdict(variable) for variable in self.variables],
            PROVENANCE: {"raw_sha256": self.raw_sha256},
        }
        path.write_text(json.dumps(data, indent=2, ensure_ascii=False) + "\n", "utf-8")

    @classmethod
    def load(cls, path: Path) -> Self:
        try:
            data = json.loads(path.read_bytes())  # From bytes, so an editor's BOM does no harm.
            if data["version"] != FORMAT_VERSION:
                raise ValueError("a newer django-phi wrote it")
            variables = tuple(Variable.parse(entry) for entry in data["variables"])
            return cls(data[PROVENANCE]["raw_sha256"], variables, data["source"], data["model"])
        except (KeyError, TypeError):
            problem = "a field is missing"
        except UnicodeError:
            problem = "it is not saved as UTF-8"
        except ValueError as error:
            problem = str(error)
        raise FormError(f"forms/{path.name} cannot be read ({problem}).")
