"""A recorded run of a 15-state inertial filter at 100 Hz, and the README's adapter, which is that filter."""

import re
from pathlib import Path

import numpy as np

from srifcheck.cases import Recorder

README = Path(__file__).parents[1] / "README.md"
INTERVAL = 0.01
POSITION, VELOCITY, ATTITUDE, ACCELEROMETER, GYRO = (slice(k, k + 3) for k in range(0, 15, 3))
PRIOR_SIGMA = np.repeat([100.0, 10.0, 0.1, 0.05, 1e-3], 3)
NOISE_SIGMA = np.repeat([0.0, 2e-3, 1e-4, 1e-4, 1e-6], 3) * np.sqrt(INTERVAL)
EPOCHS_BETWEEN_FIXES = 100


def adapter_source():
    """The text of the README's ``adapter.py``."""
    return re.search(r"```python\n(# adapter.py\n.*?)```", README.read_text(), re.DOTALL)[1]


def adapter():
    names = {}
    exec(adapter_source(), names)
    return names["run"]


def _heading(time):
    cosine, sine = np.cos(np.sin(time / 20)), np.sin(np.sin(time / 20))
    return np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]])


def _transition(time):
    force = np.array([np.sin(time / 3), np.cos(time / 7), -9.81])
    rates = np.zeros((15, 15))
    rates[POSITION, VELOCITY] = np.eye(3)
    rates[VELOCITY, ATTITUDE] = np.cross(force, np.eye(3))
    rates[VELOCITY, ACCELEROMETER] = rates[ATTITUDE, GYRO] = _heading(time)
    rates[9:, 9:] = -np.eye(6) / 3600
    return np.eye(15) + rates * INTERVAL + rates @ rates * INTERVAL**2 / 2


def _rows(j):
    """The velocity along the body's axes at each epoch, and a position once a second."""
    H = np.zeros((6, 15))
    H[:3, VELOCITY] = _heading(j * INTERVAL).T
    H[3:, POSITION] = np.eye(3)
    count = 3 if j % EPOCHS_BETWEEN_FIXES else 6
    return H[:count], np.repeat([0.05, 2.0], 3)[:count]


def record(n_epochs):
    """A recorder that has the run of an extended filter, in short form."""
    rng = np.random.default_rng(1)
    P = np.diag(PRIOR_SIGMA**2)
    Q = np.diag(NOISE_SIGMA**2)
    error = PRIOR_SIGMA * rng.standard_normal(15)
    recorder = Recorder(P0=P, name="inertial")
    for j in range(n_epochs):
        if j:
            F = _transition(j * INTERVAL)
            error = F @ error + NOISE_SIGMA * rng.standard_normal(15)
            P = F @ P @ F.T + Q
            recorder.predict(F, Q)
        H, sigma = _rows(j)
        prefit = H @ error + sigma * rng.standard_normal(len(H))
        K = np.linalg.solve(H @ P @ H.T + np.diag(sigma**2), H @ P).T
        correction = K @ prefit
        P = P - K @ H @ P
        P = (P + P.T) / 2
        recorder.update(H, sigma**2, prefit, estimate=correction, covariance=P)
        recorder.reset(correction)
        error = error - correction
    return recorder
