"""The lineage manifest, which ties a bundle to its inputs, and its verification."""

from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from studies.errors import StudyError
from studies.evidence.documents import LINEAGE, read_document, timestamp, write_document
from studies.evidence.steps import Hashes, holds
from studies.reading.sources import SourceFile
from studies.zones import Zones


def write_lineage(
    staged: Path, run: dict[str, Any], inputs: dict[SourceFile, str], written: Hashes
) -> None:
    """`inputs` gives each source file's name as it may be published."""

    def entries(folder: str) -> list[dict[str, Any]]:
        found = []
        for path in sorted(path for path in written if path.startswith(folder)):
            status = (staged / path).stat()
            modified = datetime.fromtimestamp(status.st_mtime, UTC)
            found.append(_entry(path, written[path], status.st_size, modified))
        return found

    content = {
        **run,
        "inputs": [_entry(name, f.sha256, f.size, f.modified) for f, name in inputs.items()],
        "outputs": entries("bundle/"),
        "reports": entries("audit/"),
    }
    write_document(staged / LINEAGE, content)


def read_lineage(zones: Zones) -> dict[str, Any]:
    manifest = read_document(zones.output / LINEAGE)
    if not manifest and not zones.bundle.exists():
        raise StudyError(f"The study {zones.study} is not published in {zones.root}.")
    if not all(_are_entries(manifest.get(part)) for part in ("inputs", "outputs", "reports")):
        raise StudyError(f"{zones.output / LINEAGE} is missing or damaged. Publish again.")
    return manifest


def output_faults(zones: Zones, manifest: dict[str, Any]) -> Iterator[str]:
    listed = {entry["path"]: entry for entry in manifest["outputs"] + manifest["reports"]}
    for path, entry in listed.items():
        if not (zones.output / path).exists():
            yield f"{path} is missing."
        elif not holds(zones.output, path, entry["sha256"]):
            yield f"{path} has changed."
    if unlisted := count_unlisted(zones, set(listed)):
        # Their names are unscreened, and could hold PHI.
        yield f"Files in bundle/ that the manifest does not list: {unlisted}."


def count_unlisted(zones: Zones, listed: set[str]) -> int:
    present = (path for path in zones.bundle.rglob("*") if path.is_symlink() or not path.is_dir())
    return sum(path.relative_to(zones.output).as_posix() not in listed for path in present)


def input_faults(manifest: dict[str, Any], files: list[SourceFile]) -> Iterator[str]:
    """Inputs are matched by content, since the manifest has only their screened names."""
    present = Counter(file.sha256 for file in files)
    lost = 0
    for entry in manifest["inputs"]:
        present[entry["sha256"]] -= 1
        if present[entry["sha256"]] < 0:
            lost += 1
            yield f"The input {entry['path']} has changed or is missing."
    if (added := (+present).total() - lost) > 0:
        yield f"Files in the source that the manifest does not list: {added}."


def _entry(path: str, sha256: str, size: int, modified: datetime) -> dict[str, Any]:
    return {"path": path, "sha256": sha256, "size_bytes": size, "mtime_utc": timestamp(modified)}


def _are_entries(value: Any) -> bool:
    return isinstance(value, list) and all(
        isinstance(entry, dict) and all(isinstance(entry.get(k), str) for k in ("path", "sha256"))
        for entry in value
    )
