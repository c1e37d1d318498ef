"""Writing a package's text files from the templates beside this module."""

from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from flows.common.quantities import show


def render(template: str, path: Path, **values: Any) -> None:
    """Fill a template in. It has the filter `show`, for a quantity and its unit."""
    pages = Environment(
        loader=PackageLoader("flows.packaging"),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    pages.filters["show"] = show
    write(path, pages.get_template(template).render(**values))


def write(path: Path, text: str) -> None:
    """Write a file, and any folder that it needs."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
