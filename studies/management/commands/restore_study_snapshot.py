from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser

from studies.errors import StudyError
from studies.forms import restore_snapshot


class Command(BaseCommand):
    help = "Replace a study's published bundle and evidence with its reviewed snapshot."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("study")

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            folder = restore_snapshot(options["study"])
        except StudyError as error:
            raise CommandError(error.with_notes) from None
        self.stdout.write(f"Restored the snapshot to {folder}")
