"""A conversation's next prompt: instructions, title, context and history, through the door."""

from dataclasses import dataclass, field
from typing import Any
from uuid import UUID

from conversations import conf, context, llm
from conversations.authors import Author, Locked, messages_of
from conversations.consent import Consent, consent_of
from conversations.errors import NotParticipating
from conversations.llm.asking import PLACEHOLDER_NOTE
from conversations.models import Message
from redaction import Vault, restore


@dataclass(frozen=True)
class NextPrompt:
    prompt: llm.CheckedPrompt | llm.ConsentedPrompt
    vault: Vault
    records: context.Context = field(repr=False)
    needs_sharing: bool

    @property
    def unredacted(self) -> bool:
        return isinstance(self.prompt, llm.ConsentedPrompt)


def build(author: Author, locked: Locked, consent: Consent, until: int) -> NextPrompt:
    """The prompt that ends with the message at position `until`. The caller saves the vault."""
    if not consent.participation:
        raise NotParticipating
    conversation, vault = locked.conversation, locked.vault
    records = context.build(context.records_of(conversation), consent)
    for value, kind in records.identifiers.items():
        vault.placeholder_for(kind, value)
    history = _history(locked, consent, until)
    needs_sharing = records.has_narrative or any(message.needs_sharing for message in history)

    if consent.unredacted:
        turns = [llm.Turn(message.role, restore(message.content, vault)) for message in history]
        system = _system(consent, conversation.title, records)
        return NextPrompt(
            llm.prepare_consented(turns, system=system), vault, records, needs_sharing
        )

    turns = [llm.Turn(message.role, message.content, redacted=True) for message in history]
    system = _system(consent, conversation.redacted_title, records)
    try:
        prompt = llm.prepare(turns, system=system, vault=vault, redactor=locked.redactor)
    except llm.PromptBlocked as error:
        llm.record_blocked(
            error, organization=author.organization_id, actor=author.user, target=conversation
        )
        raise
    return NextPrompt(prompt, vault, records, needs_sharing)


def preview(author: Author, conversation_id: UUID) -> dict[str, Any]:
    """The body that the provider would get now."""
    with author.locking(conversation_id) as locked:
        upcoming = build(author, locked, consent_of(author), locked.conversation.last_position)
        # Saved, so that the real call uses the placeholders that were shown.
        locked.save()
        if upcoming.unredacted:
            author.record("prompt.revealed", locked.conversation)
    return llm.payload(upcoming.prompt)


def _history(locked: Locked, consent: Consent, until: int) -> list[Message]:
    """The newest message whole, and before it as many as the budget allows."""
    rows = messages_of(locked.conversation).filter(position__lte=until)
    if not consent.sharing:
        rows = rows.filter(needs_sharing=False)
    rows = rows.only("organization_id", "role", "content", "needs_sharing").order_by("-position")
    kept: list[Message] = []
    room = conf.history_characters()
    for message in rows[: conf.history_messages()]:
        room -= len(message.content)
        if kept and room < 0:
            break
        kept.append(message)
    # Some providers refuse a history that begins with their own turn.
    while kept and kept[-1].role != Message.Role.USER:
        kept.pop()
    return kept[::-1]


def _system(consent: Consent, title: str, records: context.Context) -> str:
    parts = [
        conf.system_prompt(),
        f"Keep your tone {consent.tone} and your explanations {consent.complexity}.",
        not consent.unredacted and PLACEHOLDER_NOTE,
        title and f"The conversation's title is: {title}",
        records.text and f"These records belong to the conversation.\n\n{records.text}",
    ]
    return "\n\n".join(part for part in parts if part)
