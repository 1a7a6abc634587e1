"""The Appendix B port with one erratum put back, by editing the source text of the port's own function."""

import inspect
import math
from contextlib import contextmanager
from unittest import mock

from srifcheck.implementations.appendix_b import driver, mapping, measurement, smoother, solutions


@contextmanager
def edited(function, replacements):
    source, namespace, original = inspect.getsource(function), {}, function.__code__
    for mended, printed in replacements.items():
        assert source.count(mended) == 1, f"{function.__name__} no longer holds {mended!r} once"
        source = source.replace(mended, printed)
    exec(source, function.__globals__, namespace)
    function.__code__ = namespace[function.__name__].__code__
    try:
        yield
    finally:
        function.__code__ = original


def by_time_constants(case):
    """The port, with the time update entered at the top of its listing. M must lie in [0, 1)."""
    propagate, DT = mapping.propagate, 60.0

    def from_the_top(S, Npx, M, *rest):
        return mapping.time_update(S, Npx, [-DT / math.log(m) if m else 0.0 for m in M], DT, *rest)

    def enter(S, Npx, M, *rest):
        return (from_the_top if all(0 <= m < 1 for m in M) else propagate)(S, Npx, M, *rest)

    with mock.patch.object(driver, "propagate", enter):
        return driver.run(case)


def printed(function, replacements, port=driver.run):
    def run(case):
        with edited(function, replacements):
            return port(case)

    return run


PRINTED = {
    "eq-4-6": printed(smoother.smooth_sensitivity, {"+ V_J * delta": "- V_J * column[K]"}),
    "time-update-zw": printed(mapping.propagate, {"J1] + zw[J1]": "J1] + delta * zw[J1]"}),
    # With no range given, m runs over all of p, as j does in the equations beside it.
    "eq-b-12": printed(smoother.smooth_covariance, {"M in range(K)": "M in range(Np)"}),
    "eq-2-22": printed(
        solutions.outputs,
        {"widened(Pc, SEN, Py)": 'widened(found.get("consider_covariance", Pc), SEN, Py)'},
    ),
    # α is never set, so each pass of the loop starts the sum afresh.
    "label-50": printed(
        measurement.reduce_y,
        {
            "accumulate(Ry[KK] * Ry[KK], pivot, pivot)": "(pivot or [Ry[KK]])[-1] * (pivot or [Ry[KK]])[-1]",
            "1 / (sigma * delta)": "1 / (sigma * delta) if delta else 0.0",
        },
    ),
    # I is left at m by the loop before. Ry gets room for the overrun that FORTRAN would not notice.
    "label-90": printed(
        measurement.reduce_y,
        {
            "KK = 0": "KK = 0; Ry += [0.0] * (Ny * (Ny + 3 + len(below[0])) - len(Ry))",
            "(J + 1) + 1": "(J + 1) + len(pivot)",
        },
    ),
    # An unset D(J) holds whatever was stored there before.
    "label-100": printed(mapping.time_update, {"D = [0.0]": "D = [1.0]"}, by_time_constants),
    "section-v": printed(
        solutions.covariance,
        {"rows = list": "return [[0.0] * I + inverse[I][I:] for I in range(n)]; rows = list"},
    ),
}
