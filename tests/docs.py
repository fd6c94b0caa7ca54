"""The code blocks of the manual, so that tests can run them."""

import re

from tests.services import ROOT

BLOCK = re.compile(r"^(<!-- not run -->\n+)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def _blocks(page, language):
    path = ROOT / page if page == "README.md" else ROOT / "docs" / page
    return [block for block in BLOCK.finditer(path.read_text("utf-8")) if block[2] == language]


def examples(page, language="python"):
    return [block[3] for block in _blocks(page, language)]


def run(page, namespace=None):
    """Execute a page's Python blocks in order, in one namespace, and return it."""
    namespace = {} if namespace is None else namespace
    sources = [block[3] for block in _blocks(page, "python") if not block[1]]
    assert sources, f"{page} has no example to run"
    for source in sources:
        exec(compile(source, page, "exec"), namespace)
    return namespace
