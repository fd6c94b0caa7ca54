"""Step manifests: what a step was given and what it wrote, so that unchanged work is skipped."""

import shutil
from dataclasses import dataclass
from pathlib import Path

from studies.evidence.documents import read_document, write_document
from studies.hashing import file_sha256

Hashes = dict[str, str]
"""SHA-256 by path, from the study's output folder."""


@dataclass(frozen=True)
class Step:
    name: str
    fingerprint: str
    inputs: list[str]

    @property
    def manifest(self) -> str:
        return f"audit/manifests/{self.name}.json"

    def finished_in(self, output: Path) -> Hashes | None:
        """What an earlier run wrote from the same inputs, if all of it is still as written."""
        manifest = read_document(output / self.manifest)
        outputs = manifest.get("outputs")
        if manifest.get("fingerprint") != self.fingerprint or not isinstance(outputs, dict):
            return None
        intact = all(holds(output, path, sha256) for path, sha256 in outputs.items())
        return outputs if intact else None

    def record(self, staged: Path, outputs: Hashes, *, complete: bool) -> None:
        """A step that is not complete runs again next time."""
        fingerprint = self.fingerprint if complete else None
        content = {"step": self.name, "fingerprint": fingerprint, "inputs": self.inputs}
        write_document(staged / self.manifest, {**content, "outputs": outputs})


def holds(output: Path, relative: str, sha256: str) -> bool:
    """Whether the file is there, unchanged. A manifest cannot point out of its folder."""
    path = output / relative
    plain = path.resolve() == output.resolve() / relative and not Path(relative).is_absolute()
    return plain and path.is_file() and file_sha256(path) == sha256


def carry_over(outputs: Hashes, output: Path, staged: Path) -> None:
    for relative in outputs:
        (staged / relative).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(output / relative, staged / relative)


def hash_files(staged: Path, *relatives: str) -> Hashes:
    """Of the named files, and of all files in the named folders."""
    paths = (path for name in relatives for path in [staged / name, *(staged / name).rglob("*")])
    return {p.relative_to(staged).as_posix(): file_sha256(p) for p in sorted(paths) if p.is_file()}
