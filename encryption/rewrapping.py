"""Moves stored keys to the current master key. The keys, and so the rows, stay as they are."""

from typing import Any

from django.db import transaction
from django.views.decorators.debug import sensitive_variables

from encryption import deadlocks, keyring, keystore, providers, signals
from encryption.errors import ConfigurationError
from encryption.models import EncryptionKey, IndexKey
from encryption.models.keys import StoredKey
from encryption.organizations import Organization, organization_id


@deadlocks.retried
def rewrap_organization_keys(org: Organization, *, actor: Any = None) -> int:
    """Wrap all versions of the data key and the index key anew, and return how many there were."""
    org_id, alias = organization_id(org), keystore.database()
    provider = providers.current().name
    if provider == "dev":
        raise ConfigurationError(
            "Rewrapping would store the keys unprotected. Set AWS_KMS_KEY_ID or PHI_MASTER_KEYS."
        )
    rows: list[StoredKey] = [*keystore.read(EncryptionKey, org_id, alias)]
    if not rows:
        raise keystore.no_keys(org_id)
    rows += keystore.read(IndexKey, org_id, alias)
    wrapped = [(row, _rewrapped(row)) for row in rows]
    with transaction.atomic(using=alias):
        keystore.refuse_destroyed(keystore.lock(org_id))
        count = 0
        for row, stored in wrapped:
            unerased = keystore.keys_of(type(row), org_id).filter(pk=row.pk, destroyed_at=None)
            count += unerased.update(encrypted_dek=stored)
            keyring.keys_changed(type(row), org_id, alias)
        signals.keys_rewrapped.send(
            EncryptionKey, organization_id=org_id, count=count, provider=provider, actor=actor
        )
    return count


@sensitive_variables()
def _rewrapped(row: StoredKey) -> str:
    context = row.context(row.organization_id)
    key = providers.unwrap(row.encrypted_dek, context)
    stored = providers.wrap(key, context)
    # The old wrapping is about to be overwritten, so the new one must be known to open.
    providers.verify(stored, key, context)
    return stored
