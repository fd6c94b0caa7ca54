from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.db import DatabaseError

from conversations.llm import LLMError
from redaction import RedactionError
from studies.errors import StudyError


class Command(BaseCommand):
    help = "Ask the configured model about a published study, through the gates."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("study")
        parser.add_argument("question")
        parser.add_argument(
            "--organization", metavar="ID", help="whose audit chain to use (default: the system's)"
        )
        parser.add_argument(
            "--max-steps", type=int, default=15, metavar="N", help="most calls to the model"
        )

    def handle(self, *args: Any, study: str, question: str, **options: Any) -> None:
        def report(tool: str, outcome: str) -> None:
            if options["verbosity"]:
                self.stderr.write(f"{tool}: {outcome}", style_func=str)

        if options["max_steps"] < 1:
            raise CommandError("--max-steps must be at least 1.")
        try:
            from studies.asking import ask_study

            answer = ask_study(
                study,
                question,
                organization=options["organization"],
                max_steps=options["max_steps"],
                on_tool=report,
            )
        except (LLMError, RedactionError, StudyError) as error:
            raise CommandError(error) from None
        except DatabaseError:
            raise CommandError(
                "The audit log cannot be written. Check the database and run: manage.py migrate"
            ) from None
        # A model's escape sequences must not drive the terminal.
        self.stdout.write("".join(c for c in answer.text if c.isprintable() or c.isspace()))
