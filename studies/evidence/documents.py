"""The JSON files of the audit folder."""

import json
import tomllib
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

FORMAT_VERSION = 1

LINEAGE = "audit/lineage_manifest.json"
SCRUB_REPORT = "audit/scrub_report.json"
CLEANUP_REPORT = "audit/cleanup_report.json"
FORMS_REPORT = "audit/forms_report.json"
REPORT_PAGE = "audit/report.html"


@cache
def pipeline_version() -> str:
    try:
        return version("django-phi")
    except PackageNotFoundError:
        # A checkout that was never installed.
        project = Path(__file__).parents[2] / "pyproject.toml"
        found = tomllib.loads(project.read_text("utf-8")) if project.is_file() else {}
        return found.get("project", {}).get("version", "unknown")


def timestamp(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"


def write_document(path: Path, content: dict[str, Any]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    text = json.dumps({"version": FORMAT_VERSION, **content}, indent=2, ensure_ascii=False)
    path.write_text(text + "\n", "utf-8")


def read_document(path: Path) -> dict[str, Any]:
    """Empty if the file is missing, damaged or of a format that this release does not know."""
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return content if isinstance(content, dict) and content.get("version") == FORMAT_VERSION else {}
