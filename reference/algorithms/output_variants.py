"""Other ways in which an algorithm makes some outputs. Half of the runs take the other way.

They draw on an independent noise stream, so they do not change the other outputs' budgets.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ...cases.outputs import Measure
from ..arithmetic.noisy import Noisy
from ..srif.innovations import BeforeAndAfter, Innovations
from ..srif.model import Model
from ..srif.solution import LAG_COVARIANCE, Outputs, Solution
from .parts.actual_covariance import ActualCovariance
from .parts.filter_state import FilterEpoch
from .parts.filtering import Algorithm, added, no_share
from .smoothers._base import Smoothed, Smoother


class OwnInnovations:
    """`Innovations`, with the algorithm's own gain and likelihood in half of the runs.

    Where something is known exactly, it also makes the actual covariance from that gain. A zero variance is
    then a difference of actual variances, and the assumed covariance's budget does not cover its error.
    """

    def __init__(self, algorithm: Algorithm, model: Model[Noisy]) -> None:
        self._usual = Innovations(model)
        self._algorithm = algorithm
        self._model = model
        self._runs = model.ops.half_the_runs_in_pairs()
        self._total = no_share(model.ops)
        self._actual = None
        has_zeros = model.has_actual_statistics and model.free_states.is_exact
        if algorithm.gain is not None and has_zeros and _has_every_innovation(model):
            self._actual = ActualCovariance(model.apart("actual"))

    def of(self, epoch: FilterEpoch, j: int) -> Outputs:
        """These outputs at epoch j, if they are wanted and it has them. It needs the epochs in order."""
        if epoch.before is None or not self._usual.are_wanted(j):
            return {}
        model = self._model
        before = epoch.before.gaussian(model, model.free_states.predicted[j])
        after = epoch.state.gaussian(model, model.free_states.filtered[j])
        total = epoch.total
        share = self._algorithm.share
        if share is not None and model.wants(Measure.LIKELIHOOD) and not model.free_states.is_exact:
            of_share = model.apart("share")
            self._total = added(self._total, share(of_share, j, before, after), of_share.ops)
            total = np.where(self._runs[:, 0, 0], self._total, total)
        (outputs,) = self._usual.outputs([BeforeAndAfter([j], before, after, total)])
        if self._algorithm.gain is not None and model.wants(Measure.GAIN):
            gain = self._algorithm.gain(model.apart("own gain"), j, before, after)
            outputs["gain"] = np.where(self._runs, gain, outputs["gain"])
            if self._actual is not None:
                outputs["actual_covariance"] = self._actual.after(j, gain)
        return outputs


def smoothed(
    algorithm: Algorithm, smoother: Smoother, model: Model[Noisy], epochs: Sequence[FilterEpoch]
) -> Iterator[Smoothed]:
    """Yield the `smoother`'s results, from the last epoch back.

    If it is the algorithm's usual smoother, half of the runs take the lag covariance from the algorithm's
    inverse-free smoother. Where something is known exactly they take every output from it: a predicted
    covariance may then be singular, which leaves a real filter no choice.
    """
    usual = smoother.run(model, epochs)
    is_exact = model.free_states.is_exact
    is_wanted = smoother.name == algorithm.smoother and (is_exact or LAG_COVARIANCE in model.outputs)
    if algorithm.inverse_free is None or not is_wanted or not _has_every_innovation(model):
        yield from usual
        return
    apart = model.apart("inverse-free")
    runs = apart.ops.half_the_runs_in_pairs()
    subspaces = reversed(model.free_states.smoothed)
    for (solution, lag), (state, own_lag), subspace in zip(
        usual, algorithm.inverse_free(apart, epochs), subspaces, strict=True
    ):
        if is_exact:
            pairs = zip(vars(state.solution(apart, subspace)).values(), vars(solution).values(), strict=True)
            solution = Solution(*(np.where(runs, own, other) for own, other in pairs))
        yield solution, None if lag is None or own_lag is None else np.where(runs, own_lag, lag)


def _has_every_innovation(model: Model[Noisy]) -> bool:
    return bool(model.determinacy.predicted.all()) and not model.free_states.has_redundant_rows
