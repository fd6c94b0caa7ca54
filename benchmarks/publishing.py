"""Publishing an invented encounters table, beside polars converting the same CSV to JSON Lines.

    python -m benchmarks.publishing [--rows 1000000]

Each measurement is a fresh process, timed after its imports. The table is published at a quarter,
a half and the whole of its size, to show how time and peak memory grow.
"""

import argparse
import json
import os
import random
import resource
import shutil
import subprocess
import sys
import tempfile
import time
import uuid
from datetime import datetime, timedelta
from pathlib import Path

import polars as pl

HEADER = (
    "Id,START,STOP,PATIENT,ORGANIZATION,PROVIDER,PAYER,ENCOUNTERCLASS,CODE,DESCRIPTION,"
    "BASE_ENCOUNTER_COST,TOTAL_CLAIM_COST,PAYER_COVERAGE,REASONCODE,REASONDESCRIPTION\n"
)
VISITS = (
    "ambulatory,185345009,Encounter for symptom",
    "wellness,410620009,Well child visit (procedure)",
    "wellness,162673000,General examination of patient (procedure)",
    "emergency,50849002,Emergency room admission (procedure)",
)
REASONS = (",", "195662009,Acute viral pharyngitis (disorder)", "44054006,Diabetes mellitus type 2")
PATIENTS = 20_000


def write_encounters(path: Path, rows: int) -> None:
    """Every row has an id of its own, and the patients' rows are mixed: the slow case."""
    chance = random.Random(0)

    def ids(count: int) -> list[str]:
        return [str(uuid.UUID(int=chance.getrandbits(128))) for _ in range(count)]

    others = ids(PATIENTS), ids(300), ids(1000), ids(10)
    with path.open("w") as file:
        file.write(HEADER)
        for _ in range(rows):
            start = datetime(2000, 1, 1) + timedelta(seconds=chance.randrange(750_000_000))
            stop = start + timedelta(minutes=chance.randrange(15, 3000))
            costs = [f"{chance.uniform(0, most):.2f}" for most in (200, 9000, 5000)]
            cells = [
                *ids(1), f"{start.isoformat()}Z", f"{stop.isoformat()}Z",
                *map(chance.choice, others), chance.choice(VISITS), *costs, chance.choice(REASONS),
            ]  # fmt: skip
            file.write(",".join(cells) + "\n")


def convert(source: Path, work: Path) -> float:
    start = time.perf_counter()
    pl.scan_csv(source / "encounters.csv").sink_ndjson(work / "encounters.jsonl")
    return time.perf_counter() - start


def publish(source: Path, work: Path, posture: str) -> float:
    import django
    from django.conf import settings
    from django.core.management import call_command

    settings.configure(
        INSTALLED_APPS=["django.contrib.auth", "django.contrib.contenttypes", "audit", "studies"],
        DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}},
        PHI_AUDIT_KEY=os.urandom(32).hex(),
        PHI_STUDY_ROOT=work / "root",
        PHI_STUDY_KEY_FILE=work / "study.key",
    )
    django.setup()
    call_command("migrate", verbosity=0)
    from studies import publish_study

    start = time.perf_counter()
    publish_study("benchmark", source, posture=posture)
    return time.perf_counter() - start


def measure(job: str, source: Path, repeats: int) -> tuple[float, int]:
    """The best time in seconds, and that run's peak memory in MB."""
    results = []
    for _ in range(repeats):
        work = Path(tempfile.mkdtemp(dir=source.parent))
        command = [sys.executable, "-m", "benchmarks.publishing", "--child", job, source, work]
        done = subprocess.run(command, check=True, stdout=subprocess.PIPE)
        results.append(tuple(json.loads(done.stdout)))
        shutil.rmtree(work)
    return min(results)


def child(job: str, source: str, work: str) -> None:
    folders = Path(source), Path(work)
    seconds = convert(*folders) if job == "polars" else publish(*folders, job)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(json.dumps([seconds, peak >> (20 if sys.platform == "darwin" else 10)]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--child", nargs=3, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.child:
        child(*options.child)
        return
    print(f"{'rows':>10} {'posture':<12} {'polars s':>9} {'publish s':>10} {'ratio':>6} {'MB':>6}")
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder) / "source"
        source.mkdir()
        for rows in (options.rows // 4, options.rows // 2, options.rows):
            write_encounters(source / "encounters.csv", rows)
            peer, _ = measure("polars", source, options.repeats)
            postures = ["date_shift", "safe_harbor"] if rows == options.rows else ["date_shift"]
            for posture in postures:
                seconds, peak = measure(posture, source, options.repeats)
                print(
                    f"{rows:>10,} {posture:<12} {peer:>9.2f} {seconds:>10.2f} "
                    f"{seconds / peer:>5.1f}x {peak:>6}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
