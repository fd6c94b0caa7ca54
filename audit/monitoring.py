"""The recurring work: checks whose results the dashboard shows, and new checkpoints."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import Any

from django.db import DatabaseError

from audit import chain, checkpoints, signing
from audit.checkpoints import Checkpoint
from audit.errors import AuditError
from audit.models import Status
from audit.verification import Verification, organization_ids, verify

logger = logging.getLogger(__name__)


def check(organization_id: str) -> Verification:
    """Verify a whole chain and note the result."""
    result = verify(organization_id)
    _note(result, result.checkpoint, verified_at=chain.now(), verified_length=result.length)
    return result


def write_checkpoint(organization_id: str) -> Verification:
    """Verify what is new since the last checkpoint, and only then vouch for it."""
    result = verify(organization_id, since_checkpoint=True)
    if result.problem:
        _note(result, None, verified_at=chain.now(), verified_length=result.length)
    elif result.length:
        created_at = chain.now().isoformat(timespec="seconds")
        checkpoint = Checkpoint(organization_id, result.length, result.head, created_at)
        if checkpoints.save(checkpoint):
            _note(result, checkpoint)
            return replace(result, checkpoint=checkpoint)
    return result


def write_checkpoints() -> Iterator[Verification]:
    return map(write_checkpoint, organization_ids())


def retire_old_keys(lengths: dict[str, int]) -> int:
    """Stop trusting the earlier keys for any event past these lengths of the chains."""
    old = signing.known_keys().keys() - {signing.current_key().id}
    if not old:
        raise AuditError("There is no key to retire: PHI_AUDIT_OLD_KEYS is empty.")
    return sum(checkpoints.retire_key(key_id, lengths) for key_id in sorted(old))


def _note(result: Verification, checkpoint: Checkpoint | None, **values: Any) -> None:
    # Only a whole check may clear a problem: a new checkpoint says nothing of older events.
    if "verified_at" in values:
        values["problem"] = result.problem.message if result.problem else ""
    if checkpoint:
        values["checkpoint_at"] = datetime.fromisoformat(checkpoint.created_at)
        values["checkpoint_length"] = checkpoint.length
    try:
        Status.objects.using(chain.database()).update_or_create(
            organization_id=result.organization_id, defaults=values
        )
    except DatabaseError:
        # An auditor may well work on a read-only copy.
        logger.warning("The result of the audit check could not be saved for the dashboard.")
