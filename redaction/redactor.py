"""The Redactor: a set of patterns and detectors, and what to do with their findings."""

import threading
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache

from redaction import catalog, placeholders
from redaction.engine import Engine
from redaction.errors import PatternError, RedactionError
from redaction.findings import RANK, Confidence, Detector, Finding, settle
from redaction.names import NameDetector
from redaction.patternfiles import parse_patterns
from redaction.patterns import Pattern
from redaction.reading import Reading
from redaction.repeats import find_repeats
from redaction.replacing import Redaction, Replacer
from redaction.terms import Terms
from redaction.vault import Vault

_OTHER_KINDS = {"NAME", "LOCATION", "CITY", "COUNTY", "HOSPITAL", "FACILITY", placeholders.LITERAL}
_MAX_ROUNDS = 12


def default_detectors() -> tuple[Detector, ...]:
    """The detectors of people and places that a Redactor has unless it is given others."""
    return (NameDetector(),)


@dataclass(frozen=True)
class _Rules:
    """Replaced as a whole, so that a thread never sees half of a change."""

    patterns: Mapping[str, Pattern]
    engines: Mapping[str, Engine]
    kinds: frozenset[str]


class Redactor:
    def __init__(
        self,
        *,
        min_confidence: Confidence = "low",
        jurisdiction: str = "US",
        patterns: str | Iterable[Pattern] = (),
        only: Iterable[str] | None = None,
        exclude: Iterable[str] = (),
        allowed_terms: Iterable[str] = (),
        known_values: Iterable[str] | Mapping[str, str] = (),
        detectors: Iterable[Detector] | None = None,
    ) -> None:
        self.min_confidence = min_confidence
        own = parse_patterns(patterns) if isinstance(patterns, str) else patterns
        active = catalog.assemble(own, (jurisdiction or "US").upper())
        wanted = set(active if only is None else only) - set(exclude)
        self._detectors = default_detectors() if detectors is None else tuple(detectors)
        self._allowed = Terms()
        self._allowed.extend("ALLOWED", list(allowed_terms))
        self._known = Terms()
        if isinstance(known_values, Mapping):
            for value, kind in known_values.items():
                self._known.extend(kind.strip("[]"), [value])
        else:
            self._known.extend("NAME", list(known_values))
        self._lock = threading.Lock()
        self._use({name: pattern for name, pattern in active.items() if name in wanted})

    def _use(self, patterns: dict[str, Pattern]) -> None:
        kinds = _OTHER_KINDS | {p.placeholder[1:-1] for p in patterns.values()}
        levels: tuple[Confidence, ...] = ("low", "medium", "high")
        engines: dict[str, Engine] = {c: Engine(patterns.values(), c) for c in levels}
        self._rules = _Rules(patterns, engines, frozenset(kinds))

    @property
    def patterns(self) -> tuple[Pattern, ...]:
        return tuple(self._rules.patterns.values())

    def add_pattern(self, pattern: Pattern) -> None:
        with self._lock:
            self._use({**self._rules.patterns, pattern.name: catalog.checked(pattern)})

    def remove_pattern(self, name: str) -> None:
        with self._lock:
            if name not in self._rules.patterns:
                raise PatternError(f"There is no pattern named {name!r}.")
            self._use({key: p for key, p in self._rules.patterns.items() if key != name})

    def detect(
        self, text: str, *, min_confidence: Confidence | None = None, vault: Vault | None = None
    ) -> list[Finding]:
        return self._find(text, min_confidence or self.min_confidence, self._detectors, vault)

    def leftovers(self, text: str, vault: Vault | None = None) -> list[Finding]:
        return self._find(text, "high", (), vault)

    def _find(
        self, text: str, level: Confidence, detectors: Iterable[Detector], vault: Vault | None
    ) -> list[Finding]:
        if level not in RANK:
            raise PatternError('min_confidence must be "low", "medium" or "high".')
        rules = self._rules
        reading = Reading(text, rules.kinds, vault)
        text = reading.text
        findings = rules.engines[level].find(text)
        for detector in detectors:
            findings += [f for f in detector.find(text) if RANK[f.confidence] >= RANK[level]]
        if findings and self._allowed:
            allowed = list(self._allowed.find(text))
            findings = [
                f
                for f in findings
                if not any(a.start <= f.start and f.end <= a.end for a in allowed)
            ]
        if self._known:
            findings += find_repeats(self._known, text, "known_value")
        if vault is not None and (terms := vault.terms()):
            findings += find_repeats(terms, text, "repeat")
        return reading.in_source(settle(findings))

    def redact(
        self,
        text: str,
        *,
        min_confidence: Confidence | None = None,
        preserve_length: bool = False,
        vault: Vault | None = None,
        keep_placeholders: bool = False,
    ) -> Redaction:
        vault = Vault() if vault is None else vault
        findings = self.detect(text, min_confidence=min_confidence, vault=vault)
        replacer = Replacer(
            text, vault, preserve_length=preserve_length, keep_placeholders=keep_placeholders
        )
        for _ in range(_MAX_ROUNDS):
            rewrite = replacer.rewrite(findings)
            left = self.leftovers(rewrite.text, vault) if rewrite.text != text else []
            if not left:
                return Redaction(rewrite.text, vault, findings)
            findings = settle(findings + [f.at(*rewrite.source_span(f.start, f.end)) for f in left])
        raise RedactionError("The text still holds identifiers after repeated redaction.")


@cache
def _default() -> Redactor:
    return Redactor()


def detect(text: str, *, min_confidence: Confidence = "low") -> list[Finding]:
    return _default().detect(text, min_confidence=min_confidence)


def redact(
    text: str,
    *,
    min_confidence: Confidence = "low",
    preserve_length: bool = False,
    vault: Vault | None = None,
    keep_placeholders: bool = False,
) -> Redaction:
    return _default().redact(
        text,
        min_confidence=min_confidence,
        preserve_length=preserve_length,
        vault=vault,
        keep_placeholders=keep_placeholders,
    )
