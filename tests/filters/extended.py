"""Extended filters of a satellite that three stations range, each written to a `Recorder` as it runs."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, solve_triangular

from srifcheck.cases import Recorder

MU = 3.986e14
SECONDS = 20.0
STATIONS = 6.4e6 * np.array([[1.0, 0.0], [0.8, 0.6], [0.6, 0.8]])
G = np.vstack([SECONDS**2 / 2 * np.eye(2), SECONDS * np.eye(2)])
Q = np.diag([1e-8, 4e-8])
R = np.array([[4.0, 1.0, 0.0], [1.0, 9.0, 0.0], [0.0, 0.0, 1.0]])
P0 = block_diag([[1e4, 3e3], [3e3, 1e4]], np.eye(2))
START = np.array([7.2e6, 0.0, 0.0, 7440.0])


def flow(x):
    """One step of a symplectic Euler method, and its partials."""
    r = np.linalg.norm(x[:2])
    gradient = MU / r**3 * (3 * np.outer(x[:2], x[:2]) / r**2 - np.eye(2))
    velocity = x[2:] - SECONDS * MU * x[:2] / r**3
    lower = np.hstack([SECONDS * gradient, np.eye(2)])
    return np.concatenate([x[:2] + SECONDS * velocity, velocity]), np.vstack(
        [np.eye(2, 4) + SECONDS * lower, lower]
    )


def ranges(x):
    lines = x[:2] - STATIONS
    distances = np.linalg.norm(lines, axis=1)
    return distances, np.hstack([lines / distances[:, None], np.zeros((3, 2))])


def tracking(seed, epochs):
    random = np.random.default_rng(seed)
    x = START + random.multivariate_normal(np.zeros(4), P0)
    for _ in range(epochs):
        x = flow(x)[0] + G @ random.multivariate_normal(np.zeros(2), Q)
        yield ranges(x)[0] + random.multivariate_normal(np.zeros(3), R)


@dataclass
class Kalman:
    """Sound, unless it has a `fault`. `share` of each estimate is added to the nominal."""

    fault: str = ""
    share: float = 1.0
    by_rows: bool = False
    gaps: bool = False

    def __call__(self, seed=0, epochs=25):
        recorder = Recorder(P0=P0)
        nominal = START
        dx = np.zeros(4)
        P = P0
        for j, measured in enumerate(tracking(seed, epochs)):
            nominal, Phi = flow(nominal)
            dx = Phi @ dx
            P = Phi @ P @ Phi.T + (self.fault != "noise lost once" or j != 17) * G @ Q @ G.T
            recorder.predict(Phi, Q, G=G, estimate=dx, covariance=P)
            if self.gaps and j % 3:
                continue
            for rows in [[0, 1], [2]] if self.by_rows else [[0, 1, 2]]:
                computed, H = (part[rows] for part in ranges(nominal))
                noise = R[np.ix_(rows, rows)]
                prefit = measured[rows] - computed
                dx, P, K = self.update(dx, P, H, noise, prefit)
                recorder.update(H, noise, prefit, estimate=dx, covariance=P, gain=K.T)
                correction = self.share * dx
                nominal = nominal + correction
                recorder.reset(correction)
                dx = dx if self.fault == "deviation not cleared" else dx - correction
        return recorder

    def update(self, dx, P, H, noise, prefit):
        if self.fault == "correlation dropped":
            noise = np.diag(noise.diagonal())
        K = np.linalg.solve(H @ P @ H.T + noise, H @ P).T
        if self.fault == "gain in float32":
            K = K.astype(np.float32).astype(float)
        innovation = prefit if self.fault == "deviation ignored" else prefit - H @ dx
        P = P - K @ H @ P
        return dx + K @ innovation, (P + P.T) / 2, K


def whole_states(seed=0, epochs=25, with_nominal=True, gain_error=0.0):
    """A filter that shows only its whole state, so that a deviation is a difference."""
    x = START
    P = P0
    recorder = Recorder(P0=P, nominal=x if with_nominal else None)
    for measured in tracking(seed, epochs):
        predicted, Phi = flow(x)
        P = Phi @ P @ Phi.T + G @ Q @ G.T
        recorder.predict(Phi, G @ Q @ G.T, nominal=predicted if with_nominal else None)
        computed, H = ranges(predicted)
        dx, P, _ = Kalman().update(np.zeros(4), P, H, R, measured - computed)
        x = predicted + dx * (1 + gain_error)
        recorder.update(H, R, measured - computed, estimate=x - predicted, covariance=P)
        recorder.reset(x - predicted)
    return recorder


def srif(seed=0, epochs=25, prior=1e-2):
    """An extended SRIF that inverts Φ. With no `prior` it waits for the data to determine the state."""
    root = prior * np.eye(4)
    z = np.zeros(4)
    recorder = Recorder(R0=root)
    nominal = START
    lower = np.linalg.cholesky(R)
    for j, measured in enumerate(tracking(seed, epochs)):
        nominal, Phi = flow(nominal)
        mapped = np.linalg.solve(Phi.T, root.T).T
        rows = np.block(
            [[np.diag(Q.diagonal() ** -0.5), np.zeros((2, 5))], [-mapped @ G, mapped, z[:, None]]]
        )
        rows = np.linalg.qr(rows, mode="r")[2:, 2:]
        recorder.predict(Phi, Q.diagonal(), G=G)
        computed, H = ranges(nominal)
        whitened = solve_triangular(lower, np.column_stack([H, measured - computed]), lower=True)
        rows = np.vstack([rows, whitened])
        rows = np.linalg.qr(rows, mode="r")
        root = rows[:4, :4]
        z = rows[:4, 4]
        is_determined = prior > 0 or j > 0
        dx = solve_triangular(root, z) if is_determined else np.full(4, np.nan)
        recorder.update(H, R, measured - computed, estimate=dx, information_root=root)
        if is_determined:
            nominal = nominal + dx
            recorder.reset(dx)
            z = np.zeros(4)
    return recorder
