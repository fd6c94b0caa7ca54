"""The optional packages. The app loads without them; work that needs one asks here first."""

from importlib.util import find_spec

from studies.errors import MissingExtraError


def require_extra(*modules: str) -> None:
    missing = [module for module in modules if find_spec(module) is None]
    if missing:
        raise MissingExtraError(
            f'This needs the "studies" extra ({", ".join(missing)} not found). '
            'In the django-phi checkout, run: pip install -e ".[studies]"'
        )
