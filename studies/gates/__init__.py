"""The gates on all that a model reads from a study: identifiers, k-anonymity, l-diversity."""

from studies.gates.anonymity import check_rows
from studies.gates.identifiers import check_text
from studies.gates.verdict import Verdict

__all__ = ["Verdict", "check_rows", "check_text"]
