"""A report in each of its forms: terminal, JSON, JUnit, Markdown and HTML.

Read `terminal` first. `headline`, `summary`, `problems` and `unchecked` have the text that the forms share.
"""


def require_plots() -> None:
    """Refuse a web page that cannot be made now, rather than after the run that was to go into it."""
    from ...cases.support.errors import import_extra

    for module in ("matplotlib", "jinja2"):
        import_extra(module, "plots")
