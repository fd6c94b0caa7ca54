"""Lets a plain ModelAdmin list, search and filter a model with encrypted fields."""

from collections.abc import Iterator
from typing import Any

from django.contrib.admin.filters import EmptyFieldListFilter, FacetsMixin
from django.contrib.admin.models import LogEntryManager
from django.contrib.admin.options import BaseModelAdmin, ModelAdmin
from django.contrib.admin.views.main import ChangeList
from django.core.checks import Error
from django.core.exceptions import FieldDoesNotExist

from encryption.columns import encrypted_fields, is_encrypted, is_index
from encryption.fields.lookups import admin_search
from encryption.orm.hooks import wraps_django


def _searching(text: str, function: Any, *args: Any, **kwargs: Any) -> Any:
    reset = admin_search.set(text)
    try:
        return function(*args, **kwargs)
    finally:
        admin_search.reset(reset)


@wraps_django(ModelAdmin, "get_search_results")
def search(original: Any, admin: Any, request: Any, queryset: Any, search_term: str) -> Any:
    return _searching((search_term or "").strip(), original, admin, request, queryset, search_term)


@wraps_django(ChangeList, "get_queryset")
@wraps_django(FacetsMixin, "get_facet_queryset")
def apply_filters(original: Any, *args: Any, **kwargs: Any) -> Any:
    return _searching("", original, *args, **kwargs)


def _resolve(model: Any, path: object) -> tuple[Any, list[str]]:
    """The field that a name of the admin's leads to, and the lookups that follow it."""
    field, parts = None, path.lstrip("-^=@").split("__") if isinstance(path, str) else []
    while parts and model is not None:
        try:
            field = model._meta.get_field(parts[0])
        except FieldDoesNotExist:
            break
        model, parts = field.related_model, parts[1:]
    return field, parts


@wraps_django(BaseModelAdmin, "get_sortable_by")
def get_sortable_by(original: Any, admin: Any, request: Any) -> Any:
    columns = original(admin, request)
    sortable = [name for name in columns if not is_encrypted(_resolve(admin.model, name)[0])]
    return columns if len(sortable) == len(columns) else sortable


@wraps_django(ChangeList, "get_ordering_field")
def get_ordering_field(original: Any, changelist: Any, field_name: Any) -> Any:
    ordering = original(changelist, field_name)
    return None if is_encrypted(_resolve(changelist.model, ordering)[0]) else ordering


def _may_name_a_patient(model: Any) -> bool:
    """Whether `__str__` can reach an encrypted value, as that of a visit names its patient."""
    models = [model]
    for current in models:
        if encrypted_fields(current):
            return True
        to_one = (f for f in current._meta.get_fields() if f.many_to_one or f.one_to_one)
        models += {field.related_model for field in to_one} - {None, *models}
    return False


class _Unnamed:
    """A row for the admin's history, which would keep its `__str__` in the clear for good."""

    def __init__(self, instance: Any) -> None:
        self._meta, self.pk = instance._meta, instance.pk

    def __str__(self) -> str:
        return f"{self._meta.verbose_name} {self.pk}"


@wraps_django(LogEntryManager, "log_actions")
def log_actions(
    original: Any, manager: Any, user_id: Any, queryset: Any, *args: Any, **kwargs: Any
) -> Any:
    rows = [_Unnamed(row) if _may_name_a_patient(row._meta.model) else row for row in queryset]
    return original(manager, user_id, rows, *args, **kwargs)


@wraps_django(ModelAdmin, "construct_change_message")
def construct_change_message(
    original: Any, admin: Any, request: Any, form: Any, formsets: Any, add: bool = False
) -> Any:
    message = original(admin, request, form, formsets, add)
    models = [formset.model for formset in formsets or ()]
    hidden = {str(model._meta.verbose_name) for model in models if _may_name_a_patient(model)}
    for change in (details for entry in message for details in entry.values()):
        if change.get("name") in hidden:
            change["object"] = "(encrypted)"
    return message


@wraps_django(BaseModelAdmin, "check")
def check(original: Any, admin: Any, **kwargs: Any) -> list[Any]:
    return original(admin, **kwargs) + [
        Error(
            f"{option} names {field}, which is encrypted.",
            hint=hint,
            obj=type(admin),
            id="phi_encryption.E108",
        )
        for option, field, hint in _misuses(admin)
    ]


def _listed(admin: Any, option: str) -> list[Any]:
    """The items of an option. Django's own checks report one that is no list."""
    value = getattr(admin, option, None)
    return list(value) if isinstance(value, list | tuple) else []


def _misuses(admin: Any) -> Iterator[tuple[str, Any, str]]:
    for name in _listed(admin, "search_fields"):
        field, lookups = _resolve(admin.model, name)
        if is_encrypted(field) and not field.indexes:
            yield "search_fields", field, "Add a BlindIndexField for it, or take it out."
        elif is_encrypted(field) or is_index(field):
            exact = ["exact"] if is_index(field) or field.decodes_to is str else None
            if name.startswith("@") or lookups not in ([], exact, ["iexact"]):
                yield "search_fields", field, "List it by its name alone: it matches whole values."
    for item in _listed(admin, "list_filter"):
        name, kind = item if isinstance(item, list | tuple) and len(item) == 2 else (item, None)
        field, _ = _resolve(admin.model, name)
        if is_encrypted(field) and not _can_filter(field, kind):
            hint = "Only a boolean or a field with choices can be filtered, with a BlindIndexField."
            yield "list_filter", field, hint
    sorted_by = [("ordering", name) for name in _listed(admin, "ordering")]
    for option, name in [*sorted_by, ("date_hierarchy", getattr(admin, "date_hierarchy", None))]:
        if is_encrypted(field := _resolve(admin.model, name)[0]):
            yield option, field, "The database cannot sort it. Use another field."


def _can_filter(field: Any, kind: Any) -> bool:
    if kind is EmptyFieldListFilter and not field.empty_strings_allowed:
        return True  # It only asks for NULL.
    return bool(field.indexes and (kind or field.choices or field.decodes_to is bool))
