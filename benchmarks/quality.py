"""How much the redactor hides, and how much it hides wrongly, on the evaluation corpora.

    python -m benchmarks.quality path/to/corpora [--rows held|seen|all] [--neural MODEL]

The folder holds the corpora as JSON Lines and the score.py that defines the measures. A row is
held aside if the first byte of the SHA-256 of its id is odd.
"""

import argparse
import hashlib
import json
import runpy
import tempfile
from pathlib import Path

from redaction import Redactor, default_detectors
from redaction.neural import NeuralDetector

PARITIES = {"held": {1}, "seen": {0}, "all": {0, 1}}


def parity(line: str) -> int:
    return hashlib.sha256(str(json.loads(line)["id"]).encode()).digest()[0] % 2


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("corpora", type=Path)
    parser.add_argument("--rows", choices=PARITIES, default="held")
    parser.add_argument("--neural", metavar="MODEL", help="add this model to the detectors")
    parser.add_argument("--min-confidence", choices=["low", "medium", "high"], default="low")
    parser.add_argument("--size", type=int, help="at most this many rows of each file")
    arguments = parser.parse_args()
    if not (arguments.corpora / "score.py").is_file():
        parser.error(f"{arguments.corpora} holds no score.py")

    scoring = runpy.run_path(str(arguments.corpora / "score.py"))
    extra = [NeuralDetector(arguments.neural)] if arguments.neural else []
    redactor = Redactor(
        detectors=[*default_detectors(), *extra], min_confidence=arguments.min_confidence
    )
    print("| File | Rows | Identifiers | Fully hidden | Other words hidden | Clean rows touched |")
    print("| --- | --- | --- | --- | --- | --- |")
    for path in sorted(arguments.corpora.glob("*.jsonl")):
        with path.open(encoding="utf-8") as lines:
            rows = [line for line in lines if parity(line) in PARITIES[arguments.rows]]
        with tempfile.TemporaryDirectory() as folder:
            part = Path(folder, path.name)
            part.write_text("".join(rows[: arguments.size]), encoding="utf-8")
            result = scoring["score"](part, redactor.detect)
        rates = (result[key] for key in ("recall", "false_alarm_rate", "negatives_touched"))
        cells = [path.name, result["documents"], result["spans"], *map(scoring["percent"], rates)]
        print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
