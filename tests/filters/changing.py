"""A covariance filter whose states come and go, as the ambiguities of satellites do. It records itself."""

from dataclasses import dataclass

import numpy as np

from srifcheck.cases import Recorder

NOISE = np.array([0.5, 0.02])


@dataclass
class Receiver:
    """It has a position and a velocity, and a bias for each of the three satellites that are in view.

    A satellite stays for `pass_length` epochs times three. With `in_place`, the time update is not recorded,
    and `spoil` is then applied to the P that it leaves. At the epoch `slip`, R is 0.1% too large.
    """

    in_place: bool = False
    spoil: object = None
    slip: int | None = None
    pass_length: int = 3
    noise_scale: float = 1.0

    def __call__(self, epochs=12, seed=0, **options):
        random = np.random.default_rng(seed)
        states = ["r", "v"]
        x = np.zeros(2)
        P = np.diag([9.0, 1.0])
        truth = np.sqrt(P.diagonal()) * random.normal(size=2)
        recorder = Recorder(P0=P, states=states, **options)
        for j in range(1, epochs + 1):
            earlier = states
            states = ["r", "v", *(j // self.pass_length + k for k in (2, 0, 1))]
            Phi = np.array([[float(new == old) for old in earlier] for new in states])
            Phi[0, 1] = 1
            Q = np.array([0, 0.01, *(0 if state in earlier else 4 for state in states[2:])])
            truth = Phi @ truth + np.sqrt(Q) * random.normal(size=5)
            x = Phi @ x
            P = Phi @ P @ Phi.T + np.diag(Q)
            if self.spoil:
                P = self.spoil(P, random)
            if self.in_place:
                recorder.resume(P, x=x, states=states)
            else:
                recorder.predict(Phi, Q, states=states, estimate=x, covariance=P)
            H = np.zeros((6, 5))
            H[:, 0] = np.repeat(random.uniform(-1, 1, 3), 2)
            H[1::2, 2:] = np.eye(3)
            R = np.tile(NOISE, 3) ** 2
            z = H @ truth + self.noise_scale * np.sqrt(R) * random.normal(size=6)
            used = np.diag(R) * (1.001 if j == self.slip else 1)
            K = np.linalg.solve((H @ P @ H.T + used).T, H @ P.T).T
            x = x + K @ (z - H @ x)
            kept = np.eye(5) - K @ H
            P = kept @ P @ kept.T + K @ used @ K.T
            recorder.update(H, R, z, estimate=x, covariance=P, gain=K.T)
        return recorder
