"""How an encrypted column is selected and opened.

A token names neither organization nor key. So the SELECT puts the row's organization in front
of it, and the primary key too where the value is bound to its row, and every value arrives with
all that it takes to open it, whatever joins and subqueries it came through.
"""

from collections.abc import Callable
from contextvars import ContextVar
from time import monotonic
from typing import TYPE_CHECKING, Any

from django.db.models import Func, TextField
from django.db.models.expressions import Col

from encryption.conf import conf
from encryption.errors import EncryptionError
from encryption.keyring import keyring_for

if TYPE_CHECKING:
    from encryption.fields.base import EncryptedField

SEPARATOR = "\x1f"

# In each dialect a NULL organization counts as "", and a NULL value stays NULL.
_PREFIXED = {
    "postgresql": "concat({}, chr(31)) || {}",
    "mysql": "CONCAT(CONCAT_WS('', {}, CHAR(31 USING utf8mb4)), {})",
    "sqlite": "ifnull({}, '') || char(31) || {}",
}

#: By an organization column and its text: the function that decrypts, and until when it may.
Openers = dict[Any, dict[str, tuple[Callable[..., bytes], float]]]
#: Set while a query's converters are made, so that its columns share their key look-ups.
query_openers: ContextVar[Openers] = ContextVar("query_openers")


class EncryptedCol(Col):
    target: "EncryptedField"

    def select_format(self, compiler: Any, sql: str, params: Any) -> tuple[str, Any]:
        field, template = self.target, _PREFIXED[compiler.connection.vendor]
        pk, _ = Col(self.alias, field.model._meta.pk).as_sql(compiler, compiler.connection)
        if field.selects_pk:
            sql = template.format(pk, sql)
        return template.format(self._organization_sql(compiler, pk), sql), params

    def _organization_sql(self, compiler: Any, pk: str) -> str:
        organization = self.target.organization_field
        if organization is None:
            return "''"
        if organization.model is self.target.model:
            return Col(self.alias, organization).as_sql(compiler, compiler.connection)[0]
        # The query may have no join to the multi-table parent, and it is too late to add one.
        quote, parent = compiler.connection.ops.quote_name, organization.model._meta
        return (
            f"(SELECT phi_parent.{quote(organization.column)} "
            f"FROM {quote(parent.db_table)} phi_parent "
            f"WHERE phi_parent.{quote(parent.pk.column)} = {pk})"
        )


class Ciphertext(Func):
    """An encrypted column as it is stored: `annotate(stored=Ciphertext("content"))`."""

    template = "%(expressions)s"
    arity = 1
    output_field = TextField()


def converter(field: "EncryptedField") -> Callable[[str | None, Any, Any], Any]:
    """The function that turns what `EncryptedCol` selects into the field's value."""
    openers = query_openers.get({}).setdefault(field.organization_field, {})
    decode, selects_pk = field.decode, field.selects_pk
    # Even with the key cache switched off, one result needs one look-up per organization.
    lifetime = max(conf.PHI_KEY_CACHE_SECONDS, 5)

    def convert(selected: str | None, expression: Any, connection: Any) -> Any:
        if selected is None:
            return None
        organization, _, token = selected.partition(SEPARATOR)
        pk = associated_data = None
        if selects_pk:
            pk, _, token = token.partition(SEPARATOR)
            associated_data = field.associated_data(pk)
        try:
            opener = openers.get(organization)
            if opener is None or monotonic() > opener[1]:
                if field.is_plaintext(token):
                    return field.from_plaintext(token, connection)
                ring = keyring_for(field.required(field.organization_id(organization)))
                opener = openers[organization] = (ring.decrypt, monotonic() + lifetime)
            try:
                return decode(opener[0](token, associated_data).decode())
            except (EncryptionError, ValueError, ArithmeticError):
                if field.is_plaintext(token):
                    return field.from_plaintext(token, connection)
        except EncryptionError as error:
            raise field.unreadable(error, pk) from None
        # The slow way tries what else a column in conversion may hold, or says what is wrong.
        return field.load(token, field.organization_id(organization), pk)

    return convert
