"""Fill a page's template. Every value is escaped, and the page needs no script and no other file."""

import base64
from dataclasses import asdict
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from ..records.environment import environment
from ..records.findings import Findings
from ..records.text import plain


def render(template: Path, **values: object) -> str:
    """The page of a Jinja `template`, which may extend the ``page.html`` of this folder."""
    templates = Environment(
        loader=FileSystemLoader([template.parent, Path(__file__).parent]),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: value if isinstance(value, Markup) else plain(str(value)),
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["svg_address"] = _svg_address
    return templates.get_template(template.name).render(values) + "\n"


def record_of(findings: Findings) -> dict[str, object]:
    """The versions and the settings with which a page of ``verify`` ends."""
    return {**environment(), **{key: value for key, value in asdict(findings.settings).items() if value}}


def _svg_address(svg: str) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"
