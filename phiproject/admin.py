"""The admin of users and groups, with each change in the audit log.

Resetting a password or granting a permission is a way into other people's data.
"""

from typing import Any

from django.contrib import admin
from django.contrib.auth.admin import GroupAdmin, UserAdmin
from django.contrib.auth.models import Group, User
from django.http import HttpRequest

import audit
from conversations.tenancy import user_organizations


class AuditedAdmin(admin.ModelAdmin):
    def log_addition(self, request: HttpRequest, obj: Any, message: Any) -> Any:
        self._record(request, obj, "added")
        return super().log_addition(request, obj, message)

    def log_change(self, request: HttpRequest, obj: Any, message: Any) -> Any:
        labels = [label for entry in message for label in entry["changed"]["fields"]]
        if labels:
            fields = [label.lower().replace(" ", "_") for label in labels]
            self._record(request, obj, "changed", {"fields": fields})
        return super().log_change(request, obj, message)

    def log_deletions(self, request: HttpRequest, queryset: Any) -> Any:
        for row in queryset:
            self._record(request, row, "removed")
        return super().log_deletions(request, queryset)

    def _record(self, request: HttpRequest, row: Any, verb: str, details: Any = None) -> None:
        joined: list[Any] = user_organizations(row) if isinstance(row, User) else []
        for organization in sorted(joined) or [None]:
            audit.record(organization, f"{self.opts.model_name}.{verb}", request.user, row, details)


admin.site.unregister(list(filter(admin.site.is_registered, [User, Group])))


@admin.register(User)
class AuditedUserAdmin(AuditedAdmin, UserAdmin):
    pass


@admin.register(Group)
class AuditedGroupAdmin(AuditedAdmin, GroupAdmin):
    pass
