import hashlib
import json
import os

import pytest

import studies
from audit.models import Event
from studies import pipeline
from studies.errors import StudyError


def sha256(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


@pytest.fixture
def published(keyed):
    keyed.table("t", subject_id=[1, 1, 2, 3, 4], sex=["F", "F", "F", "", ""], dose=[1, 2, 3, 4, 5])
    keyed.publish()
    return keyed


def test_each_row_says_where_it_came_from(published):
    provenance = published.rows("t", provenance=True)[1]["_provenance"]
    lineage = published.report("lineage_manifest")
    assert provenance.pop("extraction_engine").startswith("polars ")
    assert provenance == {
        "raw_sha256": sha256(published.source / "t.csv"),
        "pipeline_version": lineage["pipeline_version"],
        "source_file": "t.csv",
        "sheet_name": None,
        "row_index": 3,
        "study_name": "trial",
        "extraction_utc": lineage["created_utc"],
    }


def test_the_lineage_lists_every_file_with_its_true_hash(published):
    lineage, output = published.report("lineage_manifest"), published.zones.output
    listed = {entry["path"]: entry for entry in lineage["outputs"] + lineage["reports"]}
    files = {path.relative_to(output).as_posix() for path in output.rglob("*") if path.is_file()}
    assert files - set(listed) == {"audit/lineage_manifest.json"}
    for path, entry in listed.items():
        assert entry["sha256"] == sha256(output / path)
        assert entry["size_bytes"] == (output / path).stat().st_size
    assert lineage["inputs"][0]["sha256"] == sha256(published.source / "t.csv")
    assert lineage["key_fingerprint"] == hashlib.sha256(b"\xab" * 32).hexdigest()
    assert "ab" * 32 not in published.output() and str(published.source) not in published.output()


def test_the_audit_log_holds_the_manifests_hash(published):
    event = Event.objects.get(organization_id="", action="study.published")
    assert event.target_id == "trial"
    assert event.details["manifestHash"] == sha256(published.zones.audit / "lineage_manifest.json")


def test_k_counts_subjects_and_a_missing_value_is_a_value(published):
    (table,) = published.report()["tables"]
    assert (table["k"], table["classes"], table["in_small_classes"]) == (2, 2, 4)


def test_k_counts_rows_where_there_are_no_subjects(study):
    study.table("t", sex=["F"] * 6 + ["M"] * 3)
    study.publish()
    (table,) = study.report()["tables"]
    assert (table["k"], table["classes"], table["in_small_classes"]) == (3, 2, 3)


def test_a_header_stays_text_on_the_page(study):
    study.table("t", **{"<script>x</script>": ["1"], "sex": ["F"]})
    page = study.publish().report.read_text()
    assert "&lt;script&gt;x" in page and "<script" not in page


def append(path):
    path.write_bytes(path.read_bytes() + b"\n")


def forge(study):
    table = study.zones.bundle / "datasets" / "t.jsonl"
    before = sha256(table)
    append(table)
    manifest = study.zones.audit / "lineage_manifest.json"
    manifest.write_text(manifest.read_text().replace(before, sha256(table)))


DAMAGE = {
    "t.jsonl has changed": lambda s: append(s.zones.bundle / "datasets" / "t.jsonl"),
    "t.jsonl is missing": lambda s: (s.zones.bundle / "datasets" / "t.jsonl").unlink(),
    "report.html has changed": lambda s: append(s.zones.audit / "report.html"),
    "bundle/ that the manifest does not list": lambda s: (s.zones.bundle / "x").touch(),
    "input t.csv has changed": lambda s: append(s.source / "t.csv"),
    "source that the manifest does not list": lambda s: s.file("u.csv", "dose\n1\n"),
    "no record of this manifest": forge,
}


@pytest.mark.parametrize(("fault", "damage"), DAMAGE.items(), ids=DAMAGE)
def test_verifying_finds_any_change_and_publishing_mends_it(published, fault, damage):
    assert studies.verify_study("trial").ok
    damage(published)
    (found,) = studies.verify_study("trial").faults
    assert fault in found
    assert not published.publish().unchanged
    assert studies.verify_study("trial").ok


def test_a_study_whose_name_looks_like_an_id_verifies(published):
    studies.publish_study("NCT01234567", published.source)
    assert studies.verify_study("NCT01234567").ok


def test_a_damaged_manifest_is_refused(published):
    (published.zones.audit / "lineage_manifest.json").write_text(json.dumps({"version": 1}))
    with pytest.raises(StudyError, match="damaged"):
        studies.verify_study("trial")


def test_unchanged_work_is_skipped(published):
    before = published.output()
    os.utime(published.source / "t.csv", (0, 0))
    assert published.publish("# a comment changes no rule").unchanged
    assert published.output() == before
    assert Event.objects.filter(action="study.published").count() == 1


@pytest.mark.parametrize("options", [{"rules": "max_days: 9"}, {"posture": "safe_harbor"}])
def test_other_rules_or_another_posture_rerun_it(published, options):
    assert not published.publish(**options).unchanged
    assert published.publish(**options).unchanged


def test_another_key_reruns_it_and_says_so(published):
    before = published.column("t", "subject_id")
    (published.folder / "config" / "django-phi" / "study.key").write_text("cd" * 32)
    assert "not the last bundle's" in published.publish().warnings[-1]
    assert not set(before) & set(published.column("t", "subject_id"))


def test_a_removed_input_leaves_the_bundle(published):
    (published.source / "t.csv").rename(published.source / "u.csv")
    published.publish()
    assert [path.name for path in (published.zones.bundle / "datasets").iterdir()] == ["u.jsonl"]


def test_a_new_form_reruns_only_the_forms(published, monkeypatch):
    rows = published.rows("t", provenance=True)
    published.file("form.pdf", b"%PDF-1.4")
    monkeypatch.delattr(pipeline, "write_datasets")
    assert "skipped" in published.publish().warnings[-1]
    assert published.rows("t", provenance=True) == rows
    assert studies.verify_study("trial").ok
