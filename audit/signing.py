"""The bytes that are signed, and the keys that sign them."""

import functools
import hashlib
import hmac
from dataclasses import dataclass, field
from datetime import datetime

from audit import conf

FORMAT = 1


@dataclass(frozen=True)
class Key:
    secret: bytes = field(repr=False)

    @functools.cached_property
    def id(self) -> str:
        return self.sign("key-id")[:12]

    def sign(self, purpose: str, *parts: str) -> str:
        """HMAC-SHA-256 over netstrings, so that no text can move from one part to the next."""
        encoded = (part.encode() for part in (f"django-phi/audit/{purpose}", *parts))
        message = b"".join([b"%d:%b," % (len(part), part) for part in encoded])
        return hmac.digest(self.secret, message, hashlib.sha256).hex()

    def sign_event(
        self,
        format: int,
        organization_id: str,
        previous: str,
        created_at: datetime,
        action: str,
        actor_id: str,
        target_type: str,
        target_id: str,
        details_json: str,
    ) -> str:
        """Sign an event and its link to the one before. `created_at` is in UTC.

        The link fixes the event's place, so its number is left out. That lets a check tell a
        genuine event in the wrong place from a forged one.
        """
        return self.sign(
            f"event/v{format}",
            organization_id,
            previous,
            created_at.isoformat(timespec="microseconds"),
            action,
            actor_id,
            target_type,
            target_id,
            details_json,
        )


@functools.lru_cache(maxsize=32)
def _key(secret: str) -> Key:
    return Key(secret.encode())


def current_key() -> Key:
    return _key(conf.key())


def known_keys() -> dict[str, Key]:
    return {key.id: key for key in map(_key, [conf.key(), *conf.old_keys()])}
