from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser

from studies.errors import StudyError
from studies.forms import save_snapshot


class Command(BaseCommand):
    help = "Keep a study's published bundle, once you have reviewed it, as its snapshot."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("study")
        parser.add_argument("--replace", action="store_true", help="replace an earlier snapshot")

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            folder = save_snapshot(options["study"], replace=options["replace"])
        except StudyError as error:
            raise CommandError(error.with_notes) from None
        self.stdout.write(f"Saved the snapshot in {folder}")
