"""Which outputs must be made, so that some others can be judged."""

from ...cases.case import Case
from ...cases.model.determinacy import determinacy_of
from ...cases.model.free_states import free_states_of
from ...cases.outputs import OUTPUTS, SMOOTHED, defined_outputs

_OF_EVERY_PASS = ("estimate", "covariance", "covariance_root")
"""They tell where a pass has no digit left, and stand in for what an algorithm's runs do not give."""
_SCALES_OF_A_PASS = ("information_root", "standard_deviation", "residual")
_OF_THE_FILTER = (
    *("residual_sum", "predicted_estimate", "predicted_covariance"),
    *("innovation", "innovation_variance"),
)
"""The steps start from the first prediction, and the fit of the data is told from the rest."""


def to_budget(wanted: frozenset[str], case: Case) -> frozenset[str]:
    """What a budget's runs must measure. Before the state is determined, only the smoother can tell much."""
    wanted &= defined_outputs(case)
    if not determinacy_of(case).filtered[0]:
        wanted |= {SMOOTHED["covariance_root"]}
    needed = set(_OF_EVERY_PASS)
    for name in wanted:
        output = OUTPUTS[name]
        needed |= {name, output.quantity, output.sigma_from, *map(output.sibling, _OF_EVERY_PASS)}
        needed |= {OUTPUTS[output.quantity].sigma_from}
    if "actual_covariance" in needed and free_states_of(case).is_exact:
        needed |= {"gain", "predicted_covariance"}  # There it is made from the gain.
    return frozenset(needed)


def to_solve(wanted: frozenset[str], case: Case) -> frozenset[str]:
    """What the reference must give: those outputs, their groups, and what their errors are measured by."""
    needed = {*to_budget(wanted, case), *_SCALES_OF_A_PASS, *_OF_THE_FILTER}
    groups = {OUTPUTS[name].group for name in needed} & {"consider analysis", "Schmidt filter"}
    needed |= {name for name, output in OUTPUTS.items() if output.group in groups and not output.is_smoothed}
    has_every_scale = determinacy_of(case).predicted.all() and not free_states_of(case).is_exact
    if any(OUTPUTS[name].is_smoothed for name in needed) or not (has_every_scale and len(case.z)):
        needed |= {SMOOTHED[name] for name in needed if name in SMOOTHED}
    return frozenset(needed)
