"""The kernel's layer is tested without the syntax check, on files and listeners made here."""

import select
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from studies import StudyError, ZoneViolationError, sandbox
from studies.sandbox import Limits, SandboxUnavailableError, runner
from studies.sandbox.syntax import objection
from tests.studies.asking.conftest import people, person, pseudonym


@pytest.fixture
def confined(zones):
    with sandbox.workspace(zones) as tables:
        (tables / "rows").write_text("published")
        try:
            runner.confined("", zones, tables, Limits())
        except SandboxUnavailableError as error:
            if "did not start" in str(error):
                raise
            pytest.skip(str(error))
        yield lambda code, **limits: runner.confined(
            f"import os; TABLES = {str(tables)!r}\n{code}", zones, tables, Limits(**limits)
        )


def denied(run):
    return run.output == "" and "PermissionError" in run.error


def test_code_reads_its_tables_and_writes_in_the_analysis_folder(confined, zones):
    run = confined("open('out.txt', 'w').write(open(TABLES + '/rows').read()); print('µ')")
    assert (run.output, run.error) == ("µ\n", "")
    assert (zones.analysis / "out.txt").read_text() == "published"


@pytest.mark.parametrize(
    "zone", ["raw", "staging", "audit", "snapshots", "bundle", "agent", "root"]
)
def test_no_other_file_can_be_read_listed_or_changed(confined, zones, zone):
    file = getattr(zones, zone) / "file"
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text("closed")
    (zones.analysis / "link").symlink_to(file)
    before = file.stat()
    attempts = [
        "open(path).read()",
        "open('link').read()",
        "os.listdir(os.path.dirname(path))",
        "open(path, 'a')",
        "open(path + '.new', 'w')",
        "os.truncate(path, 0)",
        "os.unlink(path)",
        "os.rename(path, 'moved')",
        "os.link(path, 'linked')",
        "os.symlink(path, 'pointer')",
        "os.chmod(path, 0o777)",
        "os.utime(path, (0, 0))",
        "open(TABLES + '/rows', 'w')",
        "os.open(TABLES + '/rows', os.O_RDONLY | os.O_TRUNC)",
    ]
    run = confined(
        f"path = {str(file)!r}\n"
        f"for attempt in {attempts!r}:\n"
        "    try: eval(attempt)\n"
        "    except PermissionError: print('denied')\n"
    )
    assert run.output.split() == ["denied"] * len(attempts)
    assert file.stat().st_ctime_ns == before.st_ctime_ns


@pytest.mark.parametrize("kind", ["tcp", "udp", "unix"])
def test_no_listener_can_be_reached(confined, tmp_path, kind):
    family = socket.AF_UNIX if kind == "unix" else socket.AF_INET
    style = socket.SOCK_DGRAM if kind == "udp" else socket.SOCK_STREAM
    with socket.socket(family, style) as listener:
        listener.bind("" if kind == "unix" else ("127.0.0.1", 0))
        if kind != "udp":
            listener.listen()
        code = (
            f"import socket; s = socket.socket({int(family)}, {int(style)})\n"
            f"s.connect({listener.getsockname()!r}); s.send(b'x')"
        )
        assert denied(confined(code))
        assert select.select([listener], [], [], 0)[0] == []
        subprocess.run([sys.executable, "-S", "-c", code], check=True)
        assert select.select([listener], [], [], 10)[0] == [listener]


@pytest.mark.parametrize(
    "code",
    [
        "os.fork()",
        "import sys; os.execv(sys.executable, ['python', '-c', ''])",
        "import subprocess, sys; subprocess.run([sys.executable, '-c', ''])",
        "os.mkdir('folder')",
        "os.open('.', os.O_TMPFILE | os.O_WRONLY)",
        "file = open('big', 'w'); os.unlink('big')",
    ],
)
def test_no_process_folder_or_unseen_file_can_be_made(confined, code):
    assert denied(confined(code))


def test_another_process_can_be_neither_signalled_nor_read(confined):
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE, env={"PATH": "/usr/bin:/bin"}) as other:
        assert denied(confined(f"os.kill({other.pid}, 15)"))
        assert denied(confined(f"print(open('/proc/{other.pid}/environ').read())"))
        assert other.poll() is None


def test_the_environment_and_the_projects_folder_are_out_of_reach(confined, monkeypatch):
    monkeypatch.setenv("PLANTED", "quokka")
    assert "quokka" not in confined("print(dict(os.environ))").output
    assert denied(confined(f"print(open({__file__!r}).read())"))


@pytest.mark.parametrize(
    ("code", "limits", "error"),
    [
        ("while True: pass", {"cpu_seconds": 1}, "CPU time"),
        ("import time; time.sleep(60)", {"seconds": 0.2}, "ran for more than"),
        ("bytearray(2**29)", {"memory_bytes": 2**28}, "MemoryError"),
        ("print('x' * 101)", {"output_bytes": 100}, "printed more"),
        ("for n in range(9): open(str(n), 'w').write('x' * 2000)", {"disk_bytes": 9000}, "full"),
        ("for n in range(9): open(str(n), 'w')", {"files": 5}, "full"),
        ("import resource as r; r.setrlimit(r.RLIMIT_NOFILE, (64, 64))", {}, "not allowed"),
        (
            "import threading, time\n"
            "for _ in range(9): threading.Thread(target=time.sleep, args=[60]).start()\n"
            "time.sleep(60)",
            {"threads": 5},
            "threads",
        ),
    ],
)
def test_each_limit_ends_the_run_and_gives_no_output(confined, code, limits, error):
    run = confined(code, **limits)
    assert error in run.error
    assert run.output == ""


def test_without_the_kernels_support_nothing_runs(zones, tmp_path, monkeypatch):
    source = Path(runner.child.__file__)
    (tmp_path / "child.py").write_text(source.read_text())
    kernel = source.with_name("kernel.py").read_text()
    # A system call number that no kernel has, which fails as Landlock does on an old one.
    (tmp_path / "kernel.py").write_text(kernel.replace("= 444,", "= 99999,"))
    monkeypatch.setattr(runner.child, "__file__", str(tmp_path / "child.py"))
    with sandbox.workspace(zones) as tables, pytest.raises(SandboxUnavailableError, match="Linux"):
        sandbox.run("open('ran', 'w')", zones, tables)
    assert not (zones.analysis / "ran").exists()


def test_a_linked_analysis_folder_is_refused(confined, zones):
    zones.analysis.rmdir()
    zones.analysis.symlink_to(zones.bundle)
    with pytest.raises(ZoneViolationError):
        confined("")


@pytest.mark.parametrize(
    "code",
    [
        "import os",
        "import json, socket",
        "from . import json",
        "from statistics import sys",
        "import polars._utils",
        "import random; random._os",
        "().__class__",
        "__import__('os')",
        "getattr(1, 'real')",
        "run = eval",
        "(x for x in []).gi_frame",
        "match 1:\n    case int(__class__=c): pass",
        "def (",
        "\0",
        "(" * 500,
        "1;" * 20_000,
        None,
    ],
)
def test_the_syntax_check_refuses(code, zones, tmp_path):
    assert sandbox.run(code, zones, tmp_path).error == objection(code) is not None


def test_python_is_off_until_the_study_turns_it_on(study):
    with pytest.raises(StudyError, match="allow_python"):
        study().run_python("print(1)")


def test_an_analysis_sees_the_tables_without_provenance(study, confined, zones):
    result = study(allow_python=True).run_python(
        "import polars as pl\n"
        "for _ in [1]: rows = table('people')\n"
        "print(rows['income'].cast(pl.Float64).mean(), *rows.select('id', 'seen', 'code').row(0))\n"
        "rows.write_csv('copy.csv'); rows.write_parquet('copy.parquet')\n"
        "print('Quok' + 'ka' in open(TABLES + '/people.jsonl').read())"
    )
    assert result == {"output": f"41950.0 {pseudonym(0)} 2020-03-01 195662009\nFalse\n"}
    assert len((zones.analysis / "copy.csv").read_text().splitlines()) == 41
    assert len(list(zones.agent.glob(".tables-*"))) == 1  # the fixture's own


@pytest.mark.parametrize("use", ["print({})", "int({})"])
def test_output_and_errors_pass_the_first_gate(study, confined, use):
    tools = study([person(0, note="call 123-45-6789"), *people()], allow_python=True)
    note = "json.loads(open(TABLES + '/people.jsonl').readline())['note']"
    assert list(tools.run_python("import json\n" + use.format(note))) == ["withheld"]


def test_a_printed_table_is_gated_on_its_whole_values(study, confined):
    rows = [person(0, site="NDA020800 Epinephrine", note="a long enough preamble: 123-45-6789")]
    tools = study(rows, allow_python=True)
    assert "NDA020800" in tools.run_python("print(table('people').drop('note'))")["output"]
    assert list(tools.run_python("print(table('people'))")) == ["withheld"]


def test_a_failure_has_its_line_and_no_path(study, confined, zones):
    error = study(allow_python=True).run_python("\nopen(TABLES + '/none')")["error"]
    assert error.startswith("Line 2: FileNotFoundError")
    assert str(zones.root) not in error
