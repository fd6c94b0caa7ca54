"""Reads and writes columns past the ORM."""

from django.db import connections


def _parts(instance, name, using):
    connection, field = connections[using], instance._meta.get_field(name)
    quote, meta = connection.ops.quote_name, field.model._meta
    pk = meta.pk.get_db_prep_value(instance.pk, connection)
    return connection, quote(meta.db_table), quote(field.column), quote(meta.pk.column), pk


def stored(instance, name, using="default"):
    connection, table, column, key, pk = _parts(instance, name, using)
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT {column} FROM {table} WHERE {key} = %s", [pk])
        return cursor.fetchone()[0]


def overwrite(instance, name, value):
    connection, table, column, key, pk = _parts(instance, name, "default")
    with connection.cursor() as cursor:
        cursor.execute(f"UPDATE {table} SET {column} = %s WHERE {key} = %s", [value, pk])


def fresh(instance):
    return type(instance)._base_manager.get(pk=instance.pk)
