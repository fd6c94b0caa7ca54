"""The sanitizer's options. Each is an argument, or else the setting PHI_LOG_<NAME>."""

import os
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Self

from redaction.conf import setting

MODES = ("full", "partial", "hash")
DEFAULT_PATTERN_FILE = "phi_patterns.yaml"

_TRUTH = dict.fromkeys(("1", "true", "yes", "on"), True)
_TRUTH |= dict.fromkeys(("0", "false", "no", "off"), False)


class LogConfigError(ValueError):
    """An option or the pattern file is wrong."""


@dataclass(frozen=True)
class Options:
    mode: str = "full"
    marker: str = "[REDACTED]"
    hash_key: str = field(default="", repr=False)
    hash_length: int = 12
    scan_limit: int = 10_000
    pattern_file: str = ""
    detect_patterns: bool = True
    detect_keys: bool = True
    detect_context: bool = True
    neural_model: str = ""

    @classmethod
    def load(cls, **given: Any) -> Self:
        defaults = {option.name: option.default for option in fields(cls)}
        if unknown := sorted(given.keys() - defaults.keys()):
            raise LogConfigError(
                f"The log sanitizer has no option {unknown[0]!r}. It has: {', '.join(defaults)}."
            )
        values: dict[str, Any] = {}
        for name, default in defaults.items():
            value = given[name] if name in given else setting(_setting_name(name))
            values[name] = default if value in (None, "") else _convert(name, value, default)
        values["hash_key"] = values["hash_key"] or setting("ENTITY_HASH_SALT") or ""
        values["pattern_file"] = values["pattern_file"] or _default_pattern_file()
        return cls(**values)

    def __post_init__(self) -> None:
        if self.mode not in MODES:
            raise LogConfigError(f"PHI_LOG_MODE must be one of: {', '.join(MODES)}.")
        if self.mode == "hash" and not self.hash_key:
            raise LogConfigError(
                "Hash mode needs a secret, since a plain hash of an SSN is reversed in seconds. "
                "Set PHI_LOG_HASH_KEY or ENTITY_HASH_SALT."
            )
        if not 4 <= self.hash_length <= 64:
            raise LogConfigError("PHI_LOG_HASH_LENGTH must be between 4 and 64.")
        if self.scan_limit < 1:
            raise LogConfigError("PHI_LOG_SCAN_LIMIT must be a positive number of characters.")
        if any(character in '"\\' or not character.isprintable() for character in self.marker):
            raise LogConfigError(
                "PHI_LOG_MARKER may hold no double quote, backslash or control character, "
                "which would break JSON logs."
            )


def _setting_name(option: str) -> str:
    return f"PHI_LOG_{option.upper()}"


def _convert(name: str, value: Any, default: Any) -> Any:
    try:
        if isinstance(default, bool):
            return _TRUTH[str(value).strip().lower()]
        return int(value) if isinstance(default, int) else os.fsdecode(value)
    except (KeyError, TypeError, ValueError):
        expected = {bool: "true or false", int: "a whole number", str: "text"}[type(default)]
        raise LogConfigError(f"{_setting_name(name)} must be {expected}.") from None


def _default_pattern_file() -> str:
    candidates = (Path(folder, DEFAULT_PATTERN_FILE) for folder in (setting("BASE_DIR") or "", ""))
    return next((str(path.absolute()) for path in candidates if os.path.isfile(path)), "")
