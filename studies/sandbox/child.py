"""The sandbox's process: confine itself, then run the code. It is started as a script."""

import json
import os
import runpy
import sys
import traceback
from pathlib import Path
from typing import Any

CONFINED, UNAVAILABLE = "confined", "unavailable"
MAX_MESSAGE = 1000
MAX_REPORT = 8 * MAX_MESSAGE
_FILENAME = "<analysis>"


def main() -> int:
    job = json.load(sys.stdin)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    with open(int(sys.argv[1]), "w", errors="replace") as report:
        try:
            # By path: the project's folder is not importable from here, on purpose.
            runpy.run_path(str(Path(__file__).with_name("kernel.py")))["confine"](job)
        except OSError as error:
            report.write(f"{UNAVAILABLE}\n{error.strerror}")
            return 1
        report.write(f"{CONFINED}\n")
        report.flush()
        sys.path += job["packages"]
        try:
            exec(compile(job["code"], _FILENAME, "exec"), _namespace(Path(job["tables"])))
        except BaseException as error:
            if not (isinstance(error, SystemExit) and not error.code):
                report.write(_summary(error, job))
                return 1
    return 0


def _namespace(tables: Path) -> dict[str, Any]:
    def table(name: str) -> Any:
        import polars

        with (tables / "datasets" / f"{name}.jsonl").open("rb") as file:
            # Every row has every column, so the first gives the schema.
            schema = dict.fromkeys(json.loads(file.readline() or "{}"), polars.String)
            file.seek(0)
            return polars.read_ndjson(file.read(), schema=schema) if schema else polars.DataFrame()

    return {"__name__": "__main__", "table": table, "TABLES": str(tables / "datasets")}


def _summary(error: BaseException, job: dict[str, Any]) -> str:
    """The line, type and message of a failure: no frames, source, or folders of this machine."""
    frames = traceback.walk_tb(error.__traceback__)
    lines = [line for frame, line in frames if frame.f_code.co_filename == _FILENAME]
    message = str(error)
    for folder in (job["tables"], job["writable"], *job["packages"], sys.base_prefix):
        message = message.replace(folder, "...")
    if len(message) > MAX_MESSAGE:
        # Not cut, which could leave half an identifier.
        message = "(a long message)"
    return f"Line {lines[-1] if lines else 1}: {type(error).__name__}: {message}"


if __name__ == "__main__":
    status = main()
    try:
        sys.stdout.flush()
    finally:
        # Without waiting for threads that the code left running.
        os._exit(status)
