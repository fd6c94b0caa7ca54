from argparse import ArgumentParser
from typing import Any, BinaryIO, cast

from django.core.management.base import BaseCommand, CommandError, OutputWrapper

from redaction.logs import cli


class Command(BaseCommand):
    help = cli.DESCRIPTION
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        cli.add_arguments(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            summary = cli.run(options, cast(BinaryIO, _Lines(self.stdout)))
        except cli.FAILURES as error:
            raise CommandError(error) from None
        if options["verbosity"]:
            self.stderr.write("\n".join(summary), style_func=str)


class _Lines:
    """Takes whole lines as bytes, for a command's standard output, which takes text."""

    def __init__(self, stdout: OutputWrapper) -> None:
        self._stdout = stdout

    def write(self, line: Any) -> int:
        self._stdout.write(line.decode(), ending="")
        return len(line)

    def flush(self) -> None:
        self._stdout.flush()
