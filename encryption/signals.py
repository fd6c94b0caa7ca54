"""Key events.

Each is sent inside the transaction that makes the change, so a receiver that raises undoes it.
Each carries `organization_id` and `actor` (a user, or None), and the arguments named below.
"""

from django.dispatch import Signal

__all__ = [
    "index_key_replaced",
    "job_finished",
    "key_created",
    "key_rotated",
    "keys_destroyed",
    "keys_rewrapped",
]

key_created = Signal()  # version, purpose ("data" or "index")
key_rotated = Signal()  # old_version, new_version
job_finished = Signal()  # job_id, state, key_version, rows, errors
keys_rewrapped = Signal()  # count, provider
keys_destroyed = Signal()  # count
index_key_replaced = Signal()  # old_version, new_version
