"""Problems on which a covariance filter's budget cannot decide, and ways to spoil a filter on them."""

import functools

import numpy as np

from srifcheck.cases import Case


@functools.cache
def wide_prior():
    """Position and velocity, both measured, with a prior 1e8 times wider than the measurements."""
    return Case(
        name="wide-prior",
        x0=[0, 0],
        P0=1e12 * np.eye(2),
        H=np.tile(np.eye(2), (3, 1)),
        z=[0.1, 1.0, 1.2, 1.1, 1.9, 0.9],
        sigma=0.01,
        epoch=[0, 0, 1, 1, 2, 2],
        F=[[1, 1], [0, 1]],
        Q=np.diag([0, 1e-4]),
    )


@functools.cache
def two_sensors():
    """Two precise sensors of one position, so that the first S is nearly singular."""
    epoch = np.arange(24) // 2
    sigma = np.resize([0.01, 0.02], 24)
    z = 4e4 + 7 * epoch + sigma * np.random.default_rng(2).standard_normal(24)
    dynamics = {"F": [[1, 1], [0, 1]], "Q": 1e-4 * np.eye(2), "epoch": epoch}
    return Case(
        name="two-sensors", x0=[0, 0], P0=np.diag([1e10, 100]), H=[[1, 0]] * 24, z=z, sigma=sigma, **dynamics
    )


@functools.cache
def relative_positioning(satellites=6, epochs=30):
    """Phase of 3 mm and code of 0.3 m, on large ambiguities and a position that is new at each epoch."""
    rng = np.random.default_rng(7)
    n = 3 + satellites
    x0 = np.append([4e6, 3e6, 3.5e6], 1e7 * rng.random(satellites))
    start = rng.standard_normal((satellites, 3))
    drift = 0.003 * rng.standard_normal((satellites, 3))
    H = []
    for j in range(epochs):
        lines_of_sight = start + j * drift
        H += [
            np.hstack([lines_of_sight, 0.19 * np.eye(satellites)]),
            np.pad(lines_of_sight, ((0, 0), (0, satellites))),
        ]
    H = np.vstack(H)
    sigma = np.tile(np.repeat([0.003, 0.3], satellites), epochs)
    return Case(
        name="relative-positioning",
        x0=x0,
        P0=900 * np.eye(n),
        H=H,
        z=H @ x0 + sigma * rng.standard_normal(len(H)),
        sigma=sigma,
        epoch=np.arange(len(H)) // (2 * satellites),
        F=np.eye(n),
        Q=np.diag([900] * 3 + [1e-8] * satellites),
    )


def stored(outputs):
    """Numbers that are handed back whatever the case, so that no rerun can be made of them."""
    return lambda case: outputs


def with_noise_off(run, key, epoch):
    """`run`, with Q or R too large by 0.1% in every update from that `epoch` on."""
    factor = np.sqrt(1.001)

    def off(case):
        if key == "R":
            return run(case.replace(sigma=case.sigma * np.where(case.epoch >= epoch, factor, 1)))
        return run(
            case.replace(Rw=case.Rw / np.where(np.arange(1, case.n_epochs) >= epoch, factor, 1)[:, None])
        )

    return off
