"""Who may touch which folder, and what a failed or killed run leaves."""

import os
import stat

import pytest

import studies
from studies import ZoneViolationError, pipeline, staging
from studies.errors import InputError, StudyError
from studies.zones import Zones


@pytest.fixture
def zones(root):
    zones = Zones("trial")
    for folder in (zones.bundle, zones.analysis, zones.audit, zones.raw):
        folder.mkdir(parents=True)
    return zones


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


def test_a_model_reads_green_and_writes_in_agent(zones):
    assert zones.for_model_read("bundle/a.jsonl") == zones.bundle / "a.jsonl"
    assert zones.for_model_read(zones.notes) == zones.notes
    assert zones.for_model_write("agent/a.txt") == zones.agent / "a.txt"
    assert zones.for_analysis_write("agent/analysis/a.png") == zones.analysis / "a.png"
    with pytest.raises(ZoneViolationError):
        zones.for_model_write("bundle/a.jsonl")
    with pytest.raises(ZoneViolationError):
        zones.for_analysis_write("agent/a.txt")


def test_every_other_path_is_closed(zones):
    (zones.agent / "out").symlink_to(zones.raw)
    (zones.agent / "in").symlink_to(zones.bundle)
    closed = [
        *(zones.audit, zones.snapshots, zones.raw, zones.staging, zones.rules, zones.output),
        *(Zones("other").bundle, "bundle/../audit", "agent/../bundle", "bundle2", "agent/\0"),
        *("agent/out/a.csv", "agent/in/a.jsonl"),
    ]
    for path in closed:
        with pytest.raises(ZoneViolationError):
            zones.for_model_read(path)


@pytest.mark.parametrize("name", ["", "..", "../x", "a/b", "/a", ".a", "a\n", "a" * 65])
def test_a_studys_name_is_one_plain_folder(root, name):
    with pytest.raises(ZoneViolationError):
        Zones(name)


def test_the_source_is_only_read_and_amber_is_gone_after_success(study):
    study.zones.raw.mkdir(parents=True)
    path = study.zones.raw / "t.csv"
    path.write_bytes("dose\n1\n".encode("utf-16"))
    before = path.read_bytes(), path.stat().st_mtime_ns
    assert studies.publish_study("trial").rows == {"t": 1}
    assert list(study.zones.raw.iterdir()) == [path]
    assert (path.read_bytes(), path.stat().st_mtime_ns) == before
    assert not study.zones.staging.exists()


def test_the_source_cannot_overlap_what_is_written(study):
    study.zones.bundle.mkdir(parents=True)
    for source in (study.zones.bundle, study.zones.root):
        with pytest.raises(ZoneViolationError):
            studies.publish_study("trial", source)


def test_a_link_in_place_of_amber_is_not_wiped(study):
    path = study.file("t.csv", "dose\n1\n")
    study.zones.staging.parent.mkdir(parents=True)
    study.zones.staging.symlink_to(study.source)
    with pytest.raises(ZoneViolationError):
        study.publish()
    assert path.read_text() == "dose\n1\n"


def test_a_failure_keeps_amber_and_the_last_bundle_until_the_next_run(study):
    study.file("a.csv", "dose\n1\n".encode("utf-16"))
    study.publish()
    before = study.output()
    broken = study.file("b.jsonl", "{")
    with pytest.raises(InputError) as failure:
        study.publish()
    assert f"{study.zones.staging} is kept" in failure.value.with_notes
    assert mode(study.zones.staging) == 0o700 and study.output() == before
    with (study.zones.staging / "1.csv").open("rb") as staged:
        content = staged.read()
        broken.unlink()
        study.publish()
        staged.seek(0)
        overwritten = staged.read()
    assert len(overwritten) == len(content) and overwritten != content
    assert not study.zones.staging.exists()


def test_a_full_disk_gives_its_cause_but_no_file_name(study, monkeypatch):
    def fail(*args, **kwargs):
        raise OSError(28, "No space left on device", "Zyxqar.csv")

    study.table("t", dose=["1"])
    monkeypatch.setattr(pipeline, "write_datasets", fail)
    with pytest.raises(StudyError, match="No space left") as failure:
        study.publish()
    assert "is kept" in failure.value.with_notes and "Zyxqar" not in failure.value.with_notes


def test_a_source_that_changes_during_the_run_stops_it(study, monkeypatch):
    write = pipeline.write_datasets

    def edit_and_write(*args, **kwargs):
        study.table("t", dose=["1", "2"])
        return write(*args, **kwargs)

    study.table("t", dose=["1"])
    monkeypatch.setattr(pipeline, "write_datasets", edit_and_write)
    with pytest.raises(InputError, match="changed during the run"):
        study.publish()


@pytest.mark.parametrize("can_exchange", [True, False])
@pytest.mark.parametrize("renames", range(3))
def test_a_swap_that_dies_at_any_rename_leaves_one_whole_bundle(
    zones, tmp_path, monkeypatch, can_exchange, renames
):
    new = tmp_path / "new"
    new.mkdir()
    for name in "ab":
        (zones.bundle / name).write_text("old")
        (new / name).write_text("new")
    rename, allowed = os.rename, iter(range(renames))

    def dying(*args, **kwargs):
        if next(allowed, None) is None:
            raise SystemExit
        rename(*args, **kwargs)

    def contents():
        return [path.read_text() for path in zones.bundle.iterdir()]

    with monkeypatch.context() as patch:
        patch.setattr(os, "rename", dying)
        if not can_exchange:
            patch.setattr(staging, "_exchange", lambda *paths: False)
        try:
            staging.replace_folder(new, zones.bundle)
        except SystemExit:
            assert not can_exchange or contents() in (["old"] * 2, ["new"] * 2)
    with staging.locked(zones):
        assert contents() in (["old"] * 2, ["new"] * 2)
    assert sorted(path.name for path in zones.output.iterdir()) == ["agent", "audit", "bundle"]


def test_two_runs_do_not_share_a_study(study):
    study.table("t", dose=["1"])
    with staging.locked(study.zones), pytest.raises(StudyError, match="Another process"):
        study.publish()


def test_a_models_files_outlive_a_new_bundle(study):
    study.table("t", dose=["1"])
    study.publish()
    (study.zones.agent / "kept.txt").write_text("mine")
    study.publish(force=True)
    assert (study.zones.agent / "kept.txt").read_text() == "mine"


def test_the_key_is_made_once_and_is_private(study):
    study.table("t", dose=["1"])
    path = study.folder / "config" / "django-phi" / "study.key"
    assert study.publish().key_is_new and not study.publish().key_is_new
    assert mode(path) == 0o600 and list(path.parent.iterdir()) == [path]
    path.chmod(0o644)
    with pytest.raises(StudyError, match="chmod 600"):
        study.publish()
    path.chmod(0o600)
    path.write_text("short")
    with pytest.raises(StudyError, match="64 hexadecimal"):
        study.publish()
    assert path.read_text() == "short"


def test_the_key_cannot_lie_with_the_data(study, settings):
    settings.PHI_STUDY_KEY_FILE = study.source / "study.key"
    with pytest.raises(StudyError, match="PHI_STUDY_KEY_FILE"):
        study.publish()
