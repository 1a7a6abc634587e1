"""Which outputs a reference or a budget has to make, given those that are to be judged."""

from collections.abc import Iterable
from dataclasses import dataclass

from ..cases.outputs import OUTPUTS


@dataclass(frozen=True)
class Scope:
    """The filter's outputs on the whole state are always made, since all the others are measured by them.

    Attributes:
        smoothed: Whether the smoother's outputs are made too.
        conditional: Whether those of the consider analysis are, which take y as given.
    """

    smoothed: bool = True
    conditional: bool = True

    @staticmethod
    def of(names: Iterable[str]) -> "Scope":
        """The narrowest scope in which the outputs `names` can be judged."""
        outputs = [OUTPUTS[name] for name in names]
        return Scope(
            smoothed=any(output.is_smoothed for output in outputs),
            conditional=any(output.is_conditional for output in outputs),
        )

    def includes(self, name: str) -> bool:
        output = OUTPUTS[name]
        return (self.smoothed or not output.is_smoothed) and (self.conditional or not output.is_conditional)

    def covers(self, other: "Scope") -> bool:
        return self.smoothed >= other.smoothed and self.conditional >= other.conditional


EVERYTHING = Scope()
