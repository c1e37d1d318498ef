"""The report's templates, with the filters that they use."""

import base64
import re

from jinja2 import Environment, PackageLoader, Template

from flows.common.check_messages import TITLES, findings
from flows.common.quantities import limit_text, margin_text, show


def template(name: str) -> Template:
    """One file of `templates`, which escapes whatever it is given."""
    pages = Environment(loader=PackageLoader("flows.report"), autoescape=True)
    pages.filters |= {"show": show, "limit": limit_text, "findings": findings, "data": _data}
    pages.filters |= {
        "margin": margin_text,
        "cell": _cell,
        "heading": lambda column: name_and_unit(column)[0],
    }
    return pages.get_template(name, globals={"titles": TITLES})


def name_and_unit(column: str) -> tuple[str, str]:
    """The name of a column or an axis, and the unit in brackets at its end if `show` knows it."""
    found = re.fullmatch(r"(.*) \((V|Vrms|V p-p|V/√Hz|A|S|s|F|Ω|Hz|W|dB|dBV|°|°C|%)\)", column)
    return (found[1], found[2]) if found else (column, "")


def _cell(value: str | float | None, column: str) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    return show(value, name_and_unit(column)[1])


def _data(content: bytes, kind: str = "svg+xml") -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"
