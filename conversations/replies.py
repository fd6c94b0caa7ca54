"""Asking the model for a reply, and storing it. No transaction is open while the model answers."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from conversations import llm, prompts
from conversations.authors import Author, message_of
from conversations.consent import consent_of
from conversations.models import Message
from redaction import Restorer, Vault


@dataclass(frozen=True)
class Question:
    """A stored message whose prompt is ready to go."""

    author: Author
    message: Message
    upcoming: prompts.NextPrompt

    def answer(self) -> Message:
        return self._store(llm.send(self.upcoming.prompt, **self._audited()))

    def stream(self) -> Generator[str, None, None]:
        """Yield the reply as its author reads it, and store it at its end."""
        self.author.record("reply.revealed", self.message)
        # A model that got the text as typed has no placeholders to repeat.
        restorer = Restorer(Vault() if self.upcoming.unredacted else self.upcoming.vault)
        with closing(llm.stream(self.upcoming.prompt, **self._audited())) as pieces:
            for piece in pieces:
                if isinstance(piece, llm.Reply):
                    self._store(piece)
                    text = restorer.flush()
                else:
                    text = restorer.feed(piece)
                if text:
                    yield text

    def _audited(self) -> dict[str, Any]:
        author = self.author
        return {
            "organization": author.organization_id,
            "actor": author.user,
            "target": self.message,
        }

    def _store(self, reply: llm.Reply) -> Message:
        records = self.upcoming.records
        metadata = {**reply.metadata, "contextFingerprint": records.fingerprint}
        if records.text:
            metadata["resultSummary"] = records.summary
        with self.author.locking(self.message.conversation_id) as locked:
            # A retry that ran beside this call may have stored its reply first.
            stored = message_of(locked.conversation, self.message.pk).current_reply
            if stored is None:
                stored = locked.append(
                    locked.redact(reply.text, keep_placeholders=not self.upcoming.unredacted),
                    role=Message.Role.ASSISTANT,
                    metadata=metadata,
                    reply_to_id=self.message.pk,
                    needs_sharing=self.upcoming.needs_sharing,
                )
                self.author.record(
                    "message.created", stored, role="assistant", redactions=stored.redactions
                )
        self.message.reply = stored
        return stored


def question(author: Author, message: Message) -> Question | None:
    """Prepare the call, or return None: there is a reply already, no model, or no consent."""
    if not llm.is_configured() or message.current_reply:
        return None
    with author.locking(message.conversation_id) as locked:
        consent = consent_of(author)
        if not consent.participation:
            return None
        upcoming = prompts.build(author, locked, consent, message.position)
        locked.save()
        sent = Message.Sent.AS_TYPED if upcoming.unredacted else Message.Sent.REDACTED
        Message.objects.filter(pk__in=upcoming.message_ids, sent__lt=sent).update(sent=sent)
    return Question(author, message, upcoming)
