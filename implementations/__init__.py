"""Things under test. A built-in is a module or package with a function ``run(case)``."""

__all__: list[str] = []
