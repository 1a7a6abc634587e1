"""Slips in the smoother alone. Each replaces one step of the small SRIF."""

import numpy as np
from filters.small_srif import Srif, slip


@slip("smoother", "back")
def smoother_dynamics_off_by_one(self, j, u, X):
    return Srif.back(self, min(j + 1, self.case.n_epochs - 2), u, X)


@slip("smoother", "backward")
def smoother_tape_off_by_one(self, infos, tape):
    return Srif.backward(self, infos, tape[1:] + tape[-1:])


@slip("smoother", "backward")
def smoother_stops_before_first_epoch(self, infos, tape):
    return [self.solution(infos[0]), *Srif.backward(self, infos, tape)[1:]]


@slip("smoother", "backward")
def smoother_starts_an_epoch_early(self, infos, tape):
    return Srif.backward(self, infos[:1] + infos[:-1], tape)


@slip("smoother", "under_phi")
def smoother_phi_transposed(self, Phi, X):
    return Srif.under_phi(self, Phi.T, X)


@slip("smoother", "smoothing_noise")
def smoother_noise_term_dropped(self, j, equation):
    return np.zeros((self.n, 0))


@slip("smoother", "smoothing_step")
def smoother_sensitivity_not_carried(self, j, equation, later):
    return Srif.smoothing_step(self, j, equation, later)._replace(sensitivity=later.sensitivity)


class Equation49(Srif):
    """The smoothed computed covariance by Eq. 4-9 as a full product, for epoch-state dynamics."""

    def noise_term(self, Vp, starred, filtered):
        E, root = np.vstack([np.eye(self.n_p), -Vp]), self.solve(starred, np.eye(self.n_p))
        return E @ root @ root.T @ E.T

    def run(self):
        results, (infos, _, tape), n_p = super().run(), self.forward(), self.n_p
        P = results["smoothed_computed_covariance"]
        for j in reversed(range(len(tape) if self.case.M is not None else 0)):
            F = self.carry(j, tape[j], np.eye(self.n, self.q))[: self.q]
            P[j] = F @ P[j + 1] @ F.T + self.noise_term(
                self.case.Vp[j], tape[j][:, :n_p], infos[j][:n_p, :n_p]
            )
        return results


class printed_eq_4_9_without_stars(Equation49):
    kind = "smoother"

    def noise_term(self, Vp, starred, filtered):
        return super().noise_term(Vp, filtered, filtered)


class printed_eq_4_9_lower_sign(Equation49):
    kind = "asymmetric"

    def noise_term(self, Vp, starred, filtered):
        term = super().noise_term(Vp, starred, filtered)
        term[self.n_p :, : self.n_p] *= -1
        return term
