"""Members of the site's own organizations, and their API tokens."""

import hashlib
import secrets
from datetime import datetime
from typing import Any
from uuid import UUID

from django.contrib.auth import get_user_model
from django.contrib.auth.hashers import make_password
from django.core.exceptions import ValidationError
from django.db import connection, transaction
from django.db.models import QuerySet
from django.utils import timezone

import audit
from conversations.models import ApiToken, Membership, Organization

# Written out because it runs on every request: through the ORM it is a sixth of a post's time.
_HOLDER = """
    SELECT u.*, m.id AS phi_membership, m.organization_id AS phi_organization
    FROM phi_conversations_apitoken t
    JOIN phi_conversations_membership m ON m.id = t.membership_id
    JOIN {users} u ON u.{key} = m.user_id
    WHERE t.digest = %s AND t.revoked_at IS NULL AND (t.expires_at IS NULL OR t.expires_at > %s)
"""


def find_organization(name_or_id: str) -> Organization | None:
    try:
        by_id = Organization.objects.filter(pk=name_or_id).first()
    except ValidationError:
        by_id = None
    return by_id or Organization.objects.filter(name=name_or_id).first()


@transaction.atomic
def add_member(organization_name: str, username: str) -> Membership:
    """Make the user a member, creating either where needed. A new user has no password."""
    organization = find_organization(organization_name)
    if organization is None:
        organization = Organization(name=organization_name)
        organization.full_clean()
        organization.save()
    users = get_user_model()
    name_field = users.USERNAME_FIELD
    users._meta.get_field(name_field).clean(username, None)  # type: ignore[union-attr]
    user, _ = users._default_manager.get_or_create(
        defaults={"password": make_password(None)}, **{name_field: username}
    )
    return Membership.objects.get_or_create(organization=organization, user=user)[0]


def _digest(token: str) -> str:
    # A token is 256 random bits, so there is nothing for a slow or salted hash to protect.
    return hashlib.sha256(token.encode()).hexdigest()


@transaction.atomic
def issue_token(membership: Membership, expires_at: datetime | None = None) -> str:
    token = secrets.token_hex(32)
    row = membership.tokens.create(digest=_digest(token), expires_at=expires_at)
    audit.record(membership.organization_id, "token.created", target=row)
    return token


@transaction.atomic
def revoke_tokens(tokens: QuerySet[ApiToken], actor: Any = None) -> int:
    live = list(tokens.filter(revoked_at=None).select_related("membership"))
    ApiToken.objects.filter(pk__in=[row.pk for row in live]).update(revoked_at=timezone.now())
    for row in sorted(live, key=lambda row: row.membership.organization_id):
        audit.record(row.membership.organization_id, "token.revoked", actor, row)
    return len(live)


def membership_for(token: str) -> Membership | None:
    """The member who holds this token, unless it is revoked or expired or they are inactive."""
    users: Any = get_user_model()
    quote = connection.ops.quote_name
    sql = _HOLDER.format(users=quote(users._meta.db_table), key=quote(users._meta.pk.column))
    now = connection.ops.adapt_datetimefield_value(timezone.now())
    for user in users._default_manager.raw(sql, [_digest(token), now]):
        if user.is_active:
            organization = UUID(str(user.phi_organization))
            return Membership(pk=user.phi_membership, organization_id=organization, user=user)
    return None
