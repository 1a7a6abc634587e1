"""``python -m srifcheck.harness`` is the ``srifcheck`` command."""

from .cli import main

main()
