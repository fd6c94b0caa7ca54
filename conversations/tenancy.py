"""Which organization a request or a user belongs to."""

from typing import Any

from django.db.models import QuerySet

from conversations import conf
from conversations.models import Membership, Policy
from encryption.organizations import organization_id
from redaction import Redactor

SESSION_KEY = "phi_organization"


def memberships_of(user: Any) -> list[Membership]:
    if conf.host_has_tenants():
        return []
    return list(Membership.objects.filter(user=user).select_related("organization").order_by("pk"))


def organization_of(request: Any) -> str | None:
    """The id of the organization in which a signed-in request acts, if there is one."""
    if resolver := conf.organization_resolver():
        organization = resolver(request)
        return None if organization is None else organization_id(organization)
    if isinstance(membership := getattr(request, "auth", None), Membership):
        return str(membership.organization_id)
    joined = user_organizations(request.user)
    chosen = getattr(request, "session", {}).get(SESSION_KEY)
    return chosen if chosen in joined else next(iter(joined), None)


def user_organizations(user: Any) -> list[str]:
    """For PHI_AUDIT_USER_ORGANIZATIONS."""
    return _ids(Membership.objects.filter(user_id=user.pk))


def officer_organizations(request: Any) -> list[str]:
    """For PHI_AUDIT_ORGANIZATIONS."""
    return _ids(Membership.objects.filter(user_id=request.user.pk, is_privacy_officer=True))


def _ids(memberships: QuerySet[Membership]) -> list[str]:
    return [str(pk) for pk in memberships.order_by("pk").values_list("organization_id", flat=True)]


def organization_redactor(organization: str) -> Redactor:
    """For PHI_AUDIT_REDACTOR."""
    return Policy.of(organization).redactor
