"""Erases an organization's keys, and with them its encrypted data."""

from typing import Any

from django.db import connections, transaction
from django.db.models import QuerySet
from django.utils import timezone

from encryption import deadlocks, jobs, keyring, keystore, signals
from encryption.models import EncryptionKey, IndexKey, ReencryptionJob
from encryption.organizations import Organization, organization_id


@deadlocks.retried
def destroy_organization_keys(org: Organization, *, actor: Any = None) -> int:
    """Erase every version of the data key and the index key, for good. Returns their number."""
    org_id, alias = organization_id(org), keystore.database()
    with transaction.atomic(using=alias):
        keys = keystore.lock(org_id)
        if not keys:
            raise keystore.no_keys(org_id)
        count = erase(keystore.keys_of(EncryptionKey, org_id))
        # An empty row takes the place of an index key that was never made, so that none can be.
        IndexKey.objects.using(alias).get_or_create(
            organization_id=org_id,
            key_version=1,
            defaults={"is_active": False, "destroyed_at": timezone.now()},
        )
        count += erase(keystore.keys_of(IndexKey, org_id))
        jobs.close(
            jobs.unfinished().filter(organization_id=org_id), ReencryptionJob.State.CANCELLED
        )
        for model in (EncryptionKey, IndexKey):
            keyring.keys_changed(model, org_id, alias)
        if count:
            signals.keys_destroyed.send(
                EncryptionKey, organization_id=org_id, count=count, actor=actor
            )
    keyring.clear_cache(org_id)
    return count


def erase(keys: QuerySet) -> int:
    if connections[keys.db].vendor == "sqlite":
        with connections[keys.db].cursor() as cursor:
            cursor.execute("PRAGMA secure_delete = ON")  # Or the bytes stay in the file.
    return keys.filter(destroyed_at=None).update(
        encrypted_dek="", is_active=False, destroyed_at=timezone.now()
    )
