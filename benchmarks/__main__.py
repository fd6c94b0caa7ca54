"""Run the benchmarks in turn: `python -m benchmarks [NAME ...]`. See docs/benchmarks.md."""

import os
import subprocess
import sys

NAMES = ["fields", "rotation", "redaction", "logs", "audit", "load", "publishing"]


def main() -> int:
    server = os.environ.get("TEST_POSTGRES_URL")
    if not server:
        sys.exit("Set TEST_POSTGRES_URL, such as postgres://127.0.0.1/postgres.")
    status = 0
    for name in sys.argv[1:] or NAMES:
        print(f"\n== {name}", flush=True)
        command = [sys.executable, "-m", f"benchmarks.{name}"]
        status |= subprocess.call(command, env=os.environ | {"TEST_DATABASE_URL": server})
    return status


if __name__ == "__main__":
    sys.exit(main())
