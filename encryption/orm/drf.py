"""A REST framework serializer sends a blind index only if it asks for it by name.

The digests would show its clients which rows share a value that they may not even see.
`serialize=False` on the field would drop them from fixtures too, and make `Meta.exclude` fail.
"""

from typing import Any

from rest_framework.serializers import ModelSerializer

from encryption.columns import is_index
from encryption.orm.hooks import wraps_django


@wraps_django(ModelSerializer, "get_field_names")
def get_field_names(original: Any, serializer: Any, declared_fields: Any, info: Any) -> Any:
    names = original(serializer, declared_fields, info)
    if isinstance(getattr(serializer.Meta, "fields", None), list | tuple):
        return names
    return [
        name for name in names if name in declared_fields or not is_index(info.fields.get(name))
    ]
