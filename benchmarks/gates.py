"""The row gates beside pycanon, on the Adult census table: equal k and l, and the time of each.

    pip install pycanon  # in an environment of its own: it pins old packages
    python -m benchmarks.gates path/to/adult.csv

Exits with status 1 if they disagree on any case.
"""

import argparse
import random
import sys
import time
from itertools import combinations

import pandas as pd
from pycanon import anonymity

from studies.gates import check_rows

SENSITIVE = "salary-class"


def cases(table: pd.DataFrame, most: int):
    """Every set of quasi-identifiers; then filtered rows, another sensitive column, and gaps."""
    columns = [name for name in table.columns if name != SENSITIVE]
    for size in range(1, most + 1):
        for keys in combinations(columns, size):
            yield table, table, list(keys), SENSITIVE
    chance = random.Random(0)
    for _ in range(200):
        by, sensitive, *keys = chance.sample(list(table.columns), chance.choice([3, 3, 4]))
        part = table[table[by] == chance.choice(table[by].tolist())].reset_index(drop=True)
        gaps = part.index % chance.choice([7, 50, 10**6]) == 1
        # pandas drops missing values when it groups, so pycanon gets a word in their place.
        ours, theirs = part.astype(object), part.astype(object)
        ours.loc[gaps, keys[0]], theirs.loc[gaps, keys[0]] = None, "(missing)"
        yield ours, theirs, keys, sensitive


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("path", help="the table as CSV, with a header")
    parser.add_argument("--size", type=int, default=8, help="most quasi-identifiers in a set")
    options = parser.parse_args()
    table = pd.read_csv(options.path, sep=None, engine="python", dtype=str)

    total = allowed = wrong = 0
    our_time = their_time = 0.0
    for ours, theirs, keys, sensitive in cases(table, options.size):
        rows = ours.to_dict("records")
        start = time.perf_counter()
        verdict = check_rows(rows, keys, sensitive)
        middle = time.perf_counter()
        k = anonymity.k_anonymity(theirs, keys)
        diversity = anonymity.l_diversity(theirs, keys, [sensitive])
        our_time += middle - start
        their_time += time.perf_counter() - middle
        total += 1
        allowed += verdict.allowed
        if (verdict.k, verdict.l, verdict.allowed) != (k, diversity, k >= 5 and diversity >= 2):
            wrong += 1
            print(f"{keys}, {sensitive}: {verdict}, but pycanon has k={k}, l={diversity}")

    print(f"{len(table)} rows, {total} cases ({allowed} allowed): {wrong} differ from pycanon")
    print(f"check_rows {our_time:.2f} s, pycanon {their_time:.2f} s: {their_time / our_time:.1f}x")
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main())
