"""The label that names a column inside its ciphertext and its index key.

A label starts as "app.model.field" and must outlive both names. The migration that adds the
field writes it down, and a model that does not spell it out reads it back from there.
"""

from functools import cache
from itertools import chain, count
from typing import Any

from django.apps import apps
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.state import ModelState
from django.db.models import Field
from django.db.models.signals import pre_migrate
from django.dispatch import receiver


class NewLabel(str):
    """The label of a field that no migration knows yet.

    It may be a known field under a new name. `makemigrations` offers a rename only if the two
    definitions are equal, and otherwise drops the column, so this equals every label.
    """

    __slots__ = ()
    __hash__ = str.__hash__

    def __eq__(self, other: object) -> bool:
        return isinstance(other, str)

    def __ne__(self, other: object) -> bool:
        return not self == other


def default_label(app_label: str, model_name: str, field_name: str) -> str:
    return f"{app_label}.{model_name.lower()}.{field_name}"


def frozen_label(field: Field) -> str:
    """The label that the migrations hold for a model's field, or else a `NewLabel`."""
    meta = field.model._meta
    label = default_label(meta.app_label, str(meta.model_name), field.name)
    if meta.apps is not apps:
        return label
    models = _migrated_models(meta.app_label)
    state = models.get(str(meta.model_name))
    if frozen := getattr(state and state.fields.get(field.name), "given_label", None):
        return frozen
    # A renamed field keeps its label, so a new field of its former name needs another.
    taken = {
        getattr(other, "given_label", None)
        for model in models.values()
        for other in model.fields.values()
    }
    candidates = chain([label], (f"{label}.{number}" for number in count(2)))
    return NewLabel(next(name for name in candidates if name not in taken))


def freeze(state: ModelState, names: list[str]) -> None:
    """Before a rename, give their labels to fields that a migration declared without one."""
    for name in names:
        field: Any = state.fields.get(name)
        if getattr(field, "needs_label", False) and not field.given_label:
            state.fields[name] = field = field.clone()
            field.given_label = default_label(state.app_label, state.name, name)


@cache
def _migrated_models(app_label: str) -> dict[str, ModelState]:
    loader = MigrationLoader(None, ignore_no_migrations=True)
    leaves: Any = loader.graph.leaf_nodes(app_label)
    models = loader.project_state(leaves).models
    return {name: state for (app, name), state in models.items() if app == app_label}


@receiver(pre_migrate)
def _forget_migrations(**kwargs: Any) -> None:
    """This process may have written new ones since it read them."""
    _migrated_models.cache_clear()
