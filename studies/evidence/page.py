"""The reports as one page that opens from a disk, and prints."""

from importlib.resources import files
from pathlib import Path
from typing import Any

from django.template import Context, Engine

from studies.evidence import documents


def write_page(staged: Path, run: dict[str, Any]) -> None:
    # An engine of its own, since the host project may have no TEMPLATES.
    engine = Engine(builtins=["django.contrib.humanize.templatetags.humanize"])
    source = files("studies").joinpath("templates/phi_studies/report.html").read_text("utf-8")
    context = {
        "run": run,
        "scrub": documents.read_document(staged / documents.SCRUB_REPORT),
        "cleanup": documents.read_document(staged / documents.CLEANUP_REPORT),
        "forms": documents.read_document(staged / documents.FORMS_REPORT),
    }
    page = engine.from_string(source).render(Context(context, use_l10n=False))
    (staged / documents.REPORT_PAGE).write_text(page, "utf-8")
