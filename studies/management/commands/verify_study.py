from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser

from studies import StudyError, verify_study


class Command(BaseCommand):
    help = "Check a study's bundle, reports and inputs against its lineage manifest."
    requires_system_checks = ["phi_studies"]

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("study")
        parser.add_argument(
            "--source", metavar="DIR", help="The exports. Default: the folder of the last run."
        )
        parser.add_argument(
            "--no-audit-log",
            action="store_true",
            help="Trust the manifest itself, as for a copy that another site published.",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            result = verify_study(
                options["study"], options["source"], audit_log=not options["no_audit_log"]
            )
        except StudyError as error:
            raise CommandError(error.with_notes) from None
        if not result.ok:
            raise CommandError("\n".join(["The lineage does not hold.", *result.faults]))
        self.stdout.write(self.style.SUCCESS(f"The lineage holds for {result.outputs} outputs."))
        self.stdout.write(
            f"It holds for {result.inputs} inputs too."
            if result.inputs
            else "The inputs were not checked: give their folder with --source."
        )
