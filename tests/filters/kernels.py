"""Single updates in each form, for `from_steps`, and a covariance filter of fixed size."""

import numpy as np
from scipy.linalg import solve_triangular


def kalman_update(x, P, H, R, z):
    K = np.linalg.solve(H @ P @ H.T + R, H @ P).T
    keep = np.eye(len(x)) - K @ H
    P = keep @ P @ keep.T + K @ R @ K.T
    return x + K @ (z - H @ x), (P + P.T) / 2


def kalman_predict(x, P, F, Q):
    P = F @ P @ F.T + Q
    return F @ x, (P + P.T) / 2


def array_update(x, S, H, R_root, z):
    m = len(z)
    L = np.linalg.qr(np.block([[R_root, H @ S], [np.zeros((len(x), m)), S]]).T, mode="r").T
    return x + L[m:, :m] @ solve_triangular(L[:m, :m], z - H @ x, lower=True), L[m:, m:]


def array_predict(x, S, F, Q_root):
    return F @ x, np.linalg.qr(np.hstack([F @ S, Q_root]).T, mode="r").T


def srif_update(R, z, A, y):
    T = np.linalg.qr(np.block([[R, z[:, None]], [A, y[:, None]]]), mode="r")
    return T[: len(z), :-1], T[: len(z), -1]


def srif_predict(R, z, Phi, G, Rw, zw):
    k = len(Rw)
    mapped = np.linalg.solve(Phi.T, R.T).T
    rows = np.block([[np.diag(Rw), np.zeros(G.T.shape), zw[:, None]], [-mapped @ G, mapped, z[:, None]]])
    T = np.linalg.qr(rows, mode="r")
    return T[k:, k:-1], T[k:, -1]


def fixed_size(states, rows, zeroed=None):
    """A Kalman filter that raises on any other size. `zeroed` names a matrix and an entry that it loses."""

    def read(name, matrix, shape):
        assert matrix.shape == shape
        if zeroed is not None and zeroed[0] == name:
            matrix[zeroed[1]] = 0
        return matrix

    def run(case):
        form = case.covariance_form()
        x, P = form.x0, form.P0
        estimates, covariances = [], []
        for j in range(case.n_epochs):
            if j > 0:
                F = read("F", form.F[j - 1], (states, states))
                x, P = kalman_predict(x, P, F, read("Q", form.Q[j - 1], (states, states)))
                x = x + form.offset[j - 1]
            if len(form.z[j]):
                H = read("H", form.H[j], (rows, states))
                x, P = kalman_update(x, P, H, read("R", form.R[j], (rows, rows)), form.z[j])
            estimates.append(x)
            covariances.append(P)
        return {"estimate": estimates, "covariance": covariances}

    run.__name__ = f"fixed-{states}x{rows}"
    run.algorithm = "kalman"
    run.states = states
    run.rows = rows
    return run
