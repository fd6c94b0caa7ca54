"""Make a study's plan: read, judge, learn its identifiers, then apply the rules and the posture."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from studies.bundle import Kind
from studies.dates import Order, possible_orders
from studies.errors import InputError, RulesError
from studies.planning import naming, postures
from studies.planning.catalog import Category
from studies.planning.column import RawColumn
from studies.planning.gathering import (
    PLACEHOLDERS,
    find_questions,
    gather,
    gather_answers,
    judge_answers,
)
from studies.planning.judge import judge_table
from studies.planning.plan import ColumnPlan, Plan, TablePlan
from studies.planning.profile import profile_table
from studies.planning.rules import Action, Rules, matches
from studies.planning.subjects import assign_subjects, spread_keys
from studies.progress import progress_bar
from studies.reading.decoding import WESTERN
from studies.reading.sources import SourceFile
from studies.reading.study import RawStudy, read_study
from studies.scrubbing.known import KnownValues
from studies.scrubbing.text import Screens

_ROLES = {
    Category.AGE: "age",
    Category.BIRTHDATE: "birth_year",
    Category.SEX: "sex",
    Category.DISTRICT: "district",
    Category.TOWN: "district",
    Category.ZIP: "district",
}


def make_plan(files: list[SourceFile], rules: Rules, scratch: Path, *, progress: bool) -> Plan:
    study = read_study(files, rules.read_options, naming.label_for, scratch)
    if not study.tables and not any(file.format == "form" for file in files):
        raise InputError("The source holds no table. Put CSV, TSV, xlsx or JSON Lines files in it.")
    tables = _judged(study, progress)
    known = KnownValues()
    for table in tables:
        table.questions = find_questions(table)
        judge_answers(table)
        gather(known, table, {c: _as_ruled(table, c, rules) for c in table.columns})
        gather_answers(known, table)
    screens = Screens(known, rules)
    names = naming.table_names((table.raw.name for table in tables), screens)
    for table, name in zip(tables, names, strict=True):
        table.name = name
        table.sheet = table.raw.sheet and naming.safe_name(table.raw.sheet, screens)
        headers = naming.column_names([column.raw.header for column in table.columns], screens)
        for column, header in zip(table.columns, headers, strict=True):
            column.name = header
            _decide(table, column, rules)
        _choose_gated(table, rules)
    assign_subjects(tables, rules)
    file_names = {file.number: naming.safe_path(file, screens) for file in files}
    unread = [file_names[file.number] for file in study.unread]
    plan = Plan(rules, tables, screens, file_names, unread, [])
    plan.warnings += [*_unused_rules(plan, study), *_guesses(plan)]
    return plan


def role_of(column: ColumnPlan) -> str:
    return "age" if column.kind is Kind.AGE else _ROLES.get(column.category, "")


def _judged(study: RawStudy, progress: bool) -> list[TablePlan]:
    tables = []
    with progress_bar("Reading", sum(raw.size for raw in study.tables), show=progress) as bar:
        for raw in study.tables:
            rows, profiles = profile_table(raw, bar.update)
            columns = [
                RawColumn(key, header, profile, study.field_for(raw, header))
                for key, header, profile in zip(raw.keys, raw.headers, profiles, strict=True)
                if header or profile.filled
            ]
            raw.cleanup["empty_columns"] = len(raw.headers) - len(columns)
            judged = zip(columns, judge_table(raw.name, columns), strict=True)
            plans = [ColumnPlan(column, *judgement) for column, judgement in judged]
            tables.append(TablePlan(raw, rows, plans))
    spread_keys(tables)
    _spread_terms([column for table in tables for column in table.columns])
    return tables


def _spread_terms(columns: list[ColumnPlan]) -> None:
    """Neither a code book's labels nor "notes" that repeat descriptions are somebody's own."""
    terms = {v for c in columns if c.category is Category.TERM for v in c.raw.profile.values}
    for column in columns:
        profile = column.raw.profile
        needed = {Category.TEXT: 0.9, Category.UNIQUE: 0.6}.get(column.category)
        if needed is None or len(profile.values) < 10 or column.raw.is_marked:
            continue
        if profile.share_where(terms.__contains__) >= needed:
            column.category, column.reason = Category.TERM, "it repeats other columns' terms"


def _as_ruled(table: TablePlan, column: ColumnPlan, rules: Rules) -> Category:
    """Whether a column's values must be hidden in text depends on its rule too."""
    rule = rules.for_column(table.names, column.raw.header, f"column_{int(column.key) + 1}")
    if rule is None:
        return column.category
    if rule.not_identifier:
        return Category.LABEL
    if column.category in PLACEHOLDERS:
        return column.category
    if rule.action is Action.HMAC_PSEUDONYMIZE:
        return Category.ID
    unknown = column.category in (Category.LABEL, Category.TEXT)
    return Category.UNIQUE if rule.action is Action.DROP and unknown else column.category


def _decide(table: TablePlan, column: ColumnPlan, rules: Rules) -> None:
    rule = rules.for_column(table.names, column.name, column.raw.header)
    if rule is None:
        column.rule = postures.default_rule(column.category, rules.posture)
    else:
        where = f"{table.name}.{column.name}"
        column.rule = postures.fit_rule(rule, column.category, rules.posture, where)
        column.by_rule, column.reason = True, f"a rule says so; {column.reason}"
        column.overrides_catalog = postures.lets_through(
            column.rule, column.category, rules.posture
        )
    column.kind = postures.kind_of(column.rule, column.category)
    stated = next((t.date_order for t in rules.for_table(*table.names) if t.date_order), None)
    column.date_order = column.rule.date_order or stated
    if column.date_order is None and column.rule.action is Action.DATE_JITTER:
        column.date_order, column.needs_date_order = _date_order(column, rules.date_order)
    column.date_order = column.date_order or rules.date_order


def _date_order(column: ColumnPlan, general: Order | None) -> tuple[Order | None, bool]:
    """The order that the column's own values prove, and whether the user must be asked."""
    proofs: Counter[Order] = Counter()
    ambiguous = 0
    for value in column.raw.profile.values:
        days = possible_orders(value, numbers=True)
        ambiguous += len(set(days.values())) > 1
        if len(days) == 1:
            proofs.update(days.keys())
    if len(proofs) != 1:
        return None, bool(ambiguous) and general is None
    ((proved, count),) = proofs.items()
    # One slip of the pen must not outvote what the user said of the whole study.
    if general == "ymd" or (general and (count < 2 or count < ambiguous / 3)):
        return None, False
    return proved, False


def _choose_gated(table: TablePlan, rules: Rules) -> None:
    def named(patterns: tuple[str, ...]) -> list[ColumnPlan]:
        return [
            column
            for column in table.published
            if any(matches(each, column.name, f"{table.name}.{column.name}") for each in patterns)
        ]

    table.sensitive = named(rules.sensitive)
    if rules.quasi_identifiers is None:
        table.quasi_identifiers = [column for column in table.published if role_of(column)]
    else:
        table.quasi_identifiers = named(rules.quasi_identifiers)


def _unused_rules(plan: Plan, study: RawStudy) -> Iterator[str]:
    """A misspelt name would leave its column to the catalog, or a gate open."""
    rules = plan.rules

    def names(tables: list[TablePlan]) -> list[str]:
        return [name for t in tables for c in t.columns for name in (c.name, c.raw.header)]

    for number, (pattern, own) in enumerate(rules.tables.items(), 1):
        tables = [table for table in plan.tables if matches(pattern, *table.names)]
        dictionaries = [each.table.name for each in study.dictionaries]
        if not tables and not own.skip and not matches(pattern, *dictionaries):
            raise RulesError(
                f"Table number {number} of the rules is not in the source. The tables are: "
                f"{', '.join(table.name for table in plan.tables)}."
            )
        for column in own.columns if tables else ():
            if not matches(column, *names(tables)):
                raise RulesError(
                    f'The rules name a column "{plan.screens.header(column)}" that the table '
                    f"{tables[0].name} does not have. Correct or remove the rule."
                )
    published = [n for t in plan.tables for c in t.columns for n in (c.name, f"{t.name}.{c.name}")]
    for column in (*(rules.quasi_identifiers or ()), *rules.sensitive):
        if not matches(column, *published):
            raise RulesError(f'The gates name a column "{column}" that no table has. Correct it.')
    for column in rules.columns:
        if not matches(column, *names(plan.tables)):
            yield f'No table has a column for the rule "{plan.screens.header(column)}".'


def _guesses(plan: Plan) -> Iterator[str]:
    for table in plan.tables:
        if table.raw.encoding == WESTERN:
            yield f"{table.name} is not UTF-8 and was read as {WESTERN}. --encoding names another."
        if not table.raw.has_header:
            yield f"{table.name} seems to have no header. If it has, set header_row in the rules."
        shifted = any(column.kind is Kind.SHIFTED_DATE for column in table.columns)
        if shifted and not (table.subject or table.link):
            yield (
                f"{table.name} has dates but no subject, so each row has a shift of its own. "
                "If its rows belong together, name its subject in the rules."
            )
        if table.subject and table.subject_is_guessed:
            yield (
                f"The dates of {table.name} are shifted by its first id, {table.subject.name}. "
                "If another column says whom a row is about, name it as the subject in the rules."
            )
        for column in table.columns:
            if column.overrides_catalog:
                yield (
                    f"A rule publishes {table.name}.{column.name}, which looks like an "
                    f"identifier ({column.category})."
                )
    if plan.unread:
        yield f"Not read, being empty, skipped or in no known format: {', '.join(plan.unread)}."
