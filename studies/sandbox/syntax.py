"""The second layer: refusing code that has no business in an analysis. The kernel is the first."""

import ast

MAX_CHARACTERS = 20_000
MODULES = frozenset(
    {"bisect", "collections", "csv", "datetime", "decimal", "fractions", "functools", "heapq"}
    | {"itertools", "json", "math", "polars", "random", "re", "statistics", "textwrap", "typing"}
)
_NAMES = frozenset(
    {"breakpoint", "compile", "delattr", "eval", "exec", "getattr", "globals", "help", "input"}
    | {"locals", "setattr", "vars"}
)
# Ways from an allowed object to a frame, or to a module that an allowed one has imported.
_ATTRIBUTES = frozenset(
    {"ag_frame", "builtins", "cr_frame", "ctypes", "f_back", "f_builtins", "f_globals", "f_locals"}
    | {"gi_frame", "importlib", "os", "subprocess", "sys", "tb_frame"}
)


def objection(code: object) -> str | None:
    """Why the code may not run. It names a line, and never quotes one."""
    if not isinstance(code, str) or len(code) > MAX_CHARACTERS:
        return f"The code must be a text of at most {MAX_CHARACTERS} characters."
    try:
        tree = ast.parse(code)
    except SyntaxError as error:
        return f"Line {error.lineno or 1}: SyntaxError."
    except (MemoryError, RecursionError, ValueError):
        return "The code cannot be parsed."
    for node in ast.walk(tree):
        if problem := _problem(node):
            return f"Line {getattr(node, 'lineno', 1)}: {problem}"
    return None


def _problem(node: ast.AST) -> str | None:
    modules: list[str] = []
    attributes: list[str] = []
    match node:
        case ast.Import(names=names):
            modules = [alias.name for alias in names]
        case ast.ImportFrom(module=module, names=names, level=level):
            modules, attributes = ["." * level + (module or "")], [alias.name for alias in names]
        case ast.Attribute(attr=name):
            attributes = [name]
        case ast.MatchClass(kwd_attrs=attributes):
            pass
        case ast.Name(id=name) if name in _NAMES or (name[:2] == "__" and name != "__name__"):
            return "this built-in is not available."
    for module in modules:
        package, *parts = module.split(".")
        if package not in MODULES:
            return f"only these modules can be imported: {', '.join(sorted(MODULES))}."
        attributes += parts
    if any(name.startswith("_") or name in _ATTRIBUTES for name in attributes):
        return "private and system attributes are not available."
    return None
