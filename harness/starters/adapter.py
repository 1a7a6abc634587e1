"""A starting adapter for srifcheck: a Kalman filter whose `predict` and `update` you replace with your own.

    srifcheck verify --impl adapter.py:run

For another kind of filter, take another form in `run`, and name the algorithm in the last line.
`srifcheck algorithms` lists the names.

    Filter             Form                     Prior        Epoch j       Step j
    Kalman             case.covariance_form()   x0, P0       H, R, z       F, Q, offset
    UD, square-root    case.factor_form()       x0, P0_root  H, R_root, z  F, Q_root, offset
    SRIF, information  case.information_form()  R0, z0       A, z          Phi, G, Rw, zw, offset

Raise NotImplementedError("the reason") for a case that your filter cannot take.
"""

from typing import Any

import numpy as np

Array = np.ndarray


# REPLACE with your time update.
def predict(x: Array, P: Array, F: Array, Q: Array, offset: Array) -> tuple[Array, Array]:
    return F @ x + offset, F @ P @ F.T + Q


# REPLACE with your measurement update.
def update(x: Array, P: Array, H: Array, R: Array, z: Array) -> tuple[Array, Array]:
    HP = H @ P
    try:
        K = np.linalg.solve(HP @ H.T + R, HP).T
    except np.linalg.LinAlgError:  # A breakdown is judged by its NaN; an exception would be an error.
        K = np.full(HP.T.shape, np.nan)
    P = P - K @ HP
    return x + K @ (z - H @ x), (P + P.T) / 2


def run(case: Any) -> dict[str, list[Array]]:
    f = case.covariance_form()
    x = f.x0
    P = f.P0
    outputs = {"estimate": [], "covariance": []}
    for j in range(case.n_epochs):
        if j > 0:
            x, P = predict(x, P, f.F[j - 1], f.Q[j - 1], f.offset[j - 1])
        if len(f.z[j]) > 0:
            x, P = update(x, P, f.H[j], f.R[j], f.z[j])
        # Copies, in case your filter works in place.
        outputs["estimate"].append(x.copy())
        outputs["covariance"].append(P.copy())
    return outputs


run.algorithm = "kalman"  # pyright: ignore[reportFunctionMemberAccess]
