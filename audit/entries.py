"""Turns the arguments of `record` into text that is safe to keep for good."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from django.core.serializers.json import DjangoJSONEncoder
from django.db.models import Model

from audit.errors import AuditError
from audit.models import SYSTEM

MAX_DETAILS_BYTES = 16_384
_NAME = re.compile(r"[A-Za-z][\w.:-]{0,63}", re.ASCII)


@dataclass(frozen=True)
class Entry:
    """An event that has no place in a chain yet."""

    organization_id: str
    action: str
    actor_id: str
    target_type: str
    target_id: str
    details_json: str


def build(
    org: Any, action: str, actor: Any, target: Any, details: Mapping[str, Any] | None
) -> Entry:
    if not _NAME.fullmatch(action):
        raise AuditError('An action is a name of up to 64 characters, such as "note.viewed".')
    return Entry(
        SYSTEM if org is None else str(getattr(org, "pk", org)),
        action,
        str(getattr(actor, "pk", actor) or ""),
        target._meta.label_lower if isinstance(target, Model) else "",
        str(getattr(target, "pk", target) or ""),
        json.dumps(details or {}, cls=DjangoJSONEncoder, sort_keys=True, separators=(",", ":")),
    )
