"""What a user has agreed to. It is read for each prompt, so a change holds at once."""

from dataclasses import dataclass
from typing import Any

from django.db import transaction

import audit
from conversations import tenancy
from conversations.authors import Author
from conversations.errors import UnredactedForbidden
from conversations.models import AISettings, Conversation

SWITCHES = {
    "participation": "ai_participation",
    "sharing": "allow_pii_sharing",
    "unredacted": "allow_unredacted_prompts",
}
FIELDS = (*SWITCHES.values(), "tone", "complexity")


@dataclass(frozen=True)
class Consent:
    """A user's settings as they hold under one organization's policy."""

    participation: bool = True
    sharing: bool = False
    unredacted: bool = False
    tone: str = AISettings.Tone.HELPFUL.value
    complexity: str = AISettings.Complexity.SIMPLE.value


def settings_of(user: Any) -> AISettings:
    return AISettings.objects.filter(user_id=user.pk).first() or AISettings(user_id=user.pk)


def consent_of(author: Author) -> Consent:
    chosen = settings_of(author.user)
    sharing = chosen.ai_participation and chosen.allow_pii_sharing
    return Consent(
        participation=chosen.ai_participation,
        sharing=sharing,
        unredacted=sharing
        and chosen.allow_unredacted_prompts
        and author.policy.allow_unredacted_prompts,
        tone=str(chosen.tone),
        complexity=str(chosen.complexity),
    )


def audit_details(chosen: AISettings) -> dict[str, bool]:
    return {name: getattr(chosen, field) for name, field in SWITCHES.items()}


def change(author: Author, **values: Any) -> AISettings:
    if values.get("allow_unredacted_prompts") and not author.policy.allow_unredacted_prompts:
        raise UnredactedForbidden
    user = author.user
    AISettings.objects.get_or_create(user_id=user.pk)
    with transaction.atomic():
        chosen = AISettings.objects.select_for_update().get(user_id=user.pk)
        if all(getattr(chosen, name) == value for name, value in values.items()):
            return chosen
        for name, value in values.items():
            setattr(chosen, name, value)
        chosen.save()
        used = Conversation.objects.filter(author=user).values_list("organization_id", flat=True)
        # Sorted, so that two such changes take the chains' locks in the same order.
        affected = {author.organization_id, *tenancy.user_organizations(user), *used.distinct()}
        for organization in sorted(affected):
            audit.record(organization, "consent.changed", user, user, audit_details(chosen))
    return chosen
