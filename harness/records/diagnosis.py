"""What is said of the cause of an implementation's failures."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Diagnosis:
    """One statement about an implementation's failures.

    Attributes:
        kind: A key of `diagnosis.causes.TITLES`.
        text: The statement, in sentences.
        cases: The names of the failing cases that it rests on.
        algorithm: For the kind ``"algorithm"``, the name of the standard that accounts for those cases.
    """

    kind: str
    text: str
    cases: tuple[str, ...]
    algorithm: str | None = None
