"""What is found of a user's own case or recorded run, beside the verdict. None of it fails anything."""

from dataclasses import dataclass, field

from ...cases.support.arrays import Array


@dataclass(frozen=True)
class Misfit:
    """From `epoch` on, the rows add `residual_sum` to Σ, where about `degrees_of_freedom` is expected.

    `outlier_epoch` is the one epoch that adds nearly all of it, if there is such.
    """

    epoch: int
    residual_sum: float
    degrees_of_freedom: int
    outlier_epoch: int | None = None

    @property
    def is_too_large(self) -> bool:
        return self.residual_sum > self.degrees_of_freedom


@dataclass(frozen=True)
class Fit:
    """The true solution's residuals, set against the noise that the case states.

    Attributes:
        residual_sum: Σ at the last epoch (Eqs. 2-12 and 2-14).
        degrees_of_freedom: What Σ is on average, if the model is right.
        misfit: Where Σ is far from that, if it is.
        normalised: m. Each row's innovation over its standard deviation, or NaN if it has none.
        by_epoch: N. The root of what each epoch adds to Σ over what it adds to the degrees of freedom.
        are_residuals: Whether `normalised` has the residuals over σ instead, as no row has an innovation.
    """

    residual_sum: float
    degrees_of_freedom: int
    misfit: Misfit | None
    normalised: Array = field(repr=False, compare=False)
    by_epoch: Array = field(repr=False, compare=False)
    are_residuals: bool = False


@dataclass(frozen=True)
class Flaw:
    """The largest of one kind of flaw in a filter's P, in units of its correlations, and where it is."""

    size: float
    epoch: int


@dataclass(frozen=True)
class Resumes:
    """How many `steps` of a recorded run were not recorded, and the worst of the P that it went on from."""

    steps: int
    asymmetry: Flaw
    negativity: Flaw
