import logging.config

from redaction.logs import process, sanitize
from tests import docs


def test_the_examples_run():
    docs.run("metadata.md")
    logging_settings = docs.run("logs.md")["LOGGING"]
    process.uninstall()
    logging.config.DictConfigurator({}).configure_filter(logging_settings["filters"]["phi"])
    assert process.is_installed()


def test_the_pattern_file_loads(tmp_path):
    path = tmp_path / "patterns.yaml"
    path.write_text(docs.examples("logs.md", language="yaml")[0])
    assert sanitize({"old_bed_labels": 4}, pattern_file=path) == {"old_bed_labels": "[REDACTED]"}
