"""The log sanitizer's cost beside plain `logging` to a file, and how much of a real log it changes.

python -m benchmarks.logs [--records N] [--corpus FILE.jsonl]
"""

import argparse
import difflib
import json
import logging
import random
import tempfile
import time
import uuid
from collections.abc import Callable
from pathlib import Path

from redaction.logs import install, sanitize, uninstall

Call = tuple[str, tuple[object, ...]]
ROUNDS = 9


def clean_calls(count: int) -> list[Call]:
    """Lines of a web service. As in life, a few sentences come with ever new values."""
    rng = random.Random(1)

    def number() -> int:
        return rng.randrange(5000)

    def identifier() -> str:
        return str(uuid.UUID(int=rng.getrandbits(128), version=4))

    def moment() -> str:
        return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(1.7e9 + rng.random() * 1e8))

    makers: list[Callable[[], Call]] = [
        lambda: ("Processed batch %d of %d in %.1f ms", (number(), number(), rng.random() * 90)),
        lambda: ("GET /api/conversations/%s/messages/ %d %d", (identifier(), 200, number())),
        lambda: ("Task %s[%s] succeeded in %.3fs", ("app.tasks.sync", identifier(), rng.random())),
        lambda: ("cache miss key=report:%d backend=redis retries=%d", (number(), number() % 4)),
        lambda: ("Lease %x renewed until %s", (rng.getrandbits(128), moment())),
        lambda: ("Connection pool is full, discarding connection %d", (number(),)),
        lambda: (f"Worker {number()} finished the export with {number()} rows", ()),
    ]
    return [rng.choice(makers)() for _ in range(count)]


def dirty_calls(count: int) -> list[Call]:
    template = "Reminder for patient %d sent to user%d@example.org"
    return [(template, (10_000 + n, n)) for n in range(count)]


def compare(name: str, log: Callable[..., None], calls: list[Call], seen: bool = False) -> None:
    """Alternates the two on slices of the calls, and keeps the best slice of each."""
    best = {uninstall: float("inf"), install: float("inf")}
    for turn in range(ROUNDS):
        part = calls[turn::ROUNDS]
        for switch in best:
            switch()
            for template, args in part if seen else [("Warm up %d", (1,))]:
                log(template, *args)
            started = time.thread_time()
            for template, args in part:
                log(template, *args)
            best[switch] = min(best[switch], (time.thread_time() - started) / len(part) * 1e6)
    plain, sanitized = best.values()
    print(
        f"{name:<18} plain {plain:6.2f} µs  sanitized {sanitized:7.2f} µs  {sanitized / plain:.2f}×"
    )


def changed_words(lines: list[str]) -> None:
    total = changed = 0
    for line in lines:
        words = line.split()
        matcher = difflib.SequenceMatcher(None, words, sanitize(line).split(), autojunk=False)
        total += len(words)
        changed += len(words) - sum(block.size for block in matcher.get_matching_blocks())
    print(f"corpus: {changed} of {total} words changed, {changed / total:.3%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=90_000)
    parser.add_argument("--corpus", type=Path, help='log lines without PHI, as {"text": ...}')
    arguments = parser.parse_args()
    count = max(arguments.records, ROUNDS * 10)
    with tempfile.TemporaryDirectory() as folder:
        handler = logging.FileHandler(Path(folder, "benchmark.log"), encoding="utf-8")
        handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(name)s %(message)s"))
        logging.basicConfig(level=logging.INFO, handlers=[handler])
        logger = logging.getLogger("app.views")
        compare("clean line", logger.info, clean_calls(count))
        compare("line with PHI", logger.info, dirty_calls(count // 10))
        compare("below the level", logger.debug, clean_calls(count))
        if arguments.corpus:
            rows = arguments.corpus.read_text("utf-8").splitlines()
            lines = [json.loads(row)["text"] for row in rows]
            compare("unseen corpus line", logger.info, [(line, ()) for line in lines])
            compare("seen corpus line", logger.info, [(line, ()) for line in lines], seen=True)
            changed_words(lines)
        handler.close()


if __name__ == "__main__":
    main()
