from argparse import ArgumentParser
from typing import Any

from encryption import keystore, providers
from encryption.management.key_command import KeyCommand
from encryption.rewrapping import rewrap_organization_keys


class Command(KeyCommand):
    help = "Wrap the stored keys under the current master key or provider. No row is touched."

    def add_arguments(self, parser: ArgumentParser) -> None:
        self.add_organizations(parser, default_all=True)

    def handle(self, *args: Any, **options: Any) -> None:
        ids = self.organizations(options["organizations"]) or keystore.organizations()
        provider = providers.current().name
        counts: list[int] = []

        def rewrap(org_id: str) -> None:
            counts.append(rewrap_organization_keys(org_id))
            self.show("rewrapping", len(counts), len(ids), "organizations")

        self.for_each(ids, rewrap)
        self.say(
            f'Keys rewrapped with the provider "{provider}": {sum(counts):,}. '
            f"Organizations done: {len(counts):,} of {len(ids):,}."
        )
