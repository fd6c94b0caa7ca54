from typing import Any

from django.contrib.auth import get_user_model
from django.core.management import BaseCommand, CommandError, CommandParser

from conversations import members
from conversations.models import Membership


class Command(BaseCommand):
    help = "Revoke all of a member's API tokens for an organization."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("organization", help="its name or id")
        parser.add_argument("user", help="the user name")

    def handle(self, *args: Any, organization: str, user: str, **options: Any) -> None:
        membership = Membership.objects.filter(
            organization=members.find_organization(organization),
            **{f"user__{get_user_model().USERNAME_FIELD}": user},
        ).first()
        if membership is None:
            raise CommandError("That organization has no such member. Check both names.")
        self.stdout.write(f"Tokens revoked: {members.revoke_tokens(membership.tokens.all())}")
