"""The parent's side: start the child, watch its limits, and read what it printed."""

import json
import os
import signal
import subprocess
import sys
import sysconfig
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import IO, Any

from studies.errors import StudyError
from studies.sandbox import child, syntax
from studies.zones import Zones

_SYSTEM = ("/lib", "/lib64", "/usr/lib", "/usr/lib64", "/usr/share/zoneinfo", "/etc/ld.so.cache")
_DEVICES = ("/dev/null", "/dev/urandom")
_ENVIRONMENT = {
    "TZ": "UTC",
    # Each thread reserves address space, which is what the memory limit counts.
    "POLARS_MAX_THREADS": "1",
    "MALLOC_ARENA_MAX": "1",
    # The first gate must see a printed table's values whole: neither cut nor wrapped.
    "POLARS_FMT_STR_LEN": "20000",
    "POLARS_TABLE_WIDTH": "20000",
}


class SandboxUnavailableError(StudyError):
    """The kernel cannot confine the code, so it was not run."""


@dataclass(frozen=True)
class Limits:
    seconds: float = 60
    cpu_seconds: int = 30
    memory_bytes: int = 4 * 2**30
    output_bytes: int = 20_000
    disk_bytes: int = 256 * 2**20
    files: int = 1000
    threads: int = 64


@dataclass(frozen=True)
class Run:
    """What the code printed, and why it failed if it did. Neither has passed a gate."""

    output: str = field(repr=False)
    error: str = field(default="", repr=False)


@contextmanager
def workspace(zones: Zones) -> Iterator[Path]:
    """A private folder for what one run may read."""
    agent = zones.for_model_write(zones.agent)
    agent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".tables-", dir=agent) as folder:
        yield Path(folder)


def run(code: str, zones: Zones, tables: Path) -> Run:
    """Run code that can read `tables` and write in `agent/analysis`, and do nothing else."""
    if problem := syntax.objection(code):
        return Run("", problem)
    return confined(code, zones, tables, Limits())


def confined(code: str, zones: Zones, tables: Path, limits: Limits) -> Run:
    """The kernel's layer alone."""
    if sys.platform != "linux":
        raise SandboxUnavailableError("Python was not run: the sandbox needs Linux.")
    analysis = zones.for_analysis_write(zones.analysis)
    analysis.mkdir(parents=True, exist_ok=True)
    packages = _packages()
    job = {
        "code": code,
        "tables": str(tables),
        "packages": packages,
        "readable": [*_libraries(zones, packages), str(tables)],
        "writable": str(analysis),
        "limits": asdict(limits),
        "parent": os.getpid(),
    }
    with tempfile.TemporaryFile(dir=tables) as output:
        status, report = _execute(job, output, limits)
        output.seek(0)
        return _result(status, report, output.read(limits.output_bytes), limits)


def _execute(job: dict[str, Any], output: IO[bytes], limits: Limits) -> tuple[int | str, str]:
    """The child's exit status, or the limit that it broke; and its report."""
    # A pipe, so that the code cannot rewrite the report's first line.
    reading, writing = os.pipe()
    with open(reading, "rb") as report:
        with open(writing, "wb"), tempfile.TemporaryFile(dir=job["tables"]) as request:
            request.write(json.dumps(job).encode())
            request.seek(0)
            process = subprocess.Popen(
                [sys.executable, "-I", "-S", "-B", "-X", "utf8", child.__file__, str(writing)],
                stdin=request,
                stdout=output,
                stderr=subprocess.DEVNULL,
                pass_fds=[writing],
                cwd=job["writable"],
                env=_ENVIRONMENT,
                start_new_session=True,
            )
        try:
            breach = _watch(process, output, Path(job["writable"]), limits)
        finally:
            process.kill()
            process.wait()
        return breach or process.returncode, report.read(child.MAX_REPORT).decode(errors="replace")


def _result(status: int | str, report: str, output: bytes, limits: Limits) -> Run:
    if isinstance(status, str):
        # Output that was cut short could end in half an identifier, which no gate would see.
        return Run("", status)
    state, _, message = report.partition("\n")
    if state != child.CONFINED:
        cause = message if state == child.UNAVAILABLE else "its process did not start"
        raise SandboxUnavailableError(
            f"Python was not run: {cause}. The sandbox needs Linux 5.13 or later with "
            "Landlock enabled, and libseccomp."
        )
    if status == -signal.SIGXCPU:
        return Run("", f"The code used more than {limits.cpu_seconds} seconds of CPU time.")
    if status and not message:
        return Run("", "The code crashed, perhaps for lack of memory.")
    return Run(output.decode(errors="replace"), message)


def _watch(process: subprocess.Popen, output: IO[bytes], folder: Path, limits: Limits) -> str:
    deadline = time.monotonic() + limits.seconds
    while True:
        with suppress(subprocess.TimeoutExpired):
            process.wait(0.05)
        if os.fstat(output.fileno()).st_size > limits.output_bytes:
            return f"The code printed more than {limits.output_bytes} bytes. Print a summary."
        if _is_full(folder, limits):
            return (
                f"The analysis folder is full: it holds at most {limits.files} files and "
                f"{limits.disk_bytes} bytes. Someone must clear it."
            )
        if process.returncode is not None:
            return ""
        # RLIMIT_NPROC would count all of the user's processes, and does not bind root.
        if len(os.listdir(f"/proc/{process.pid}/task")) > limits.threads:
            return f"The code started more than {limits.threads} threads."
        if time.monotonic() > deadline:
            return f"The code ran for more than {limits.seconds:g} seconds."


def _is_full(folder: Path, limits: Limits) -> bool:
    size = 0
    with os.scandir(folder) as entries:
        for count, entry in enumerate(entries, 1):
            with suppress(FileNotFoundError):
                size += entry.stat(follow_symlinks=False).st_size
            if count > limits.files or size > limits.disk_bytes:
                return True
    return False


def _packages() -> list[str]:
    # Not sys.path, which holds the project's own folder and with it `.env`.
    spec = find_spec("polars")
    return [str(Path(spec.origin).parent.parent)] if spec and spec.origin else []


def _libraries(zones: Zones, packages: list[str]) -> list[str]:
    python = [sysconfig.get_path("stdlib"), str(Path(sys.base_prefix, "lib")), *packages]
    paths = [path for path in (*python, *_SYSTEM, *_DEVICES) if os.path.exists(path)]
    if any(zones.root.is_relative_to(Path(path).resolve()) for path in paths):
        raise SandboxUnavailableError(
            "Python was not run: PHI_STUDY_ROOT lies in a folder of libraries, which the code "
            "could read. Move it."
        )
    return paths
