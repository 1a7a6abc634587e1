"""Slips of logic in the filter and its outputs. Each replaces one step of the small SRIF."""

import numpy as np
from filters.small_srif import Srif, slip


@slip("logic", "transition")
def transition_index_off_by_one(self, j):
    return Srif.transition(self, max(j - 1, 0))


@slip("logic", "coloured")
def vp_index_off_by_one(self, j):
    return self.case.M[j], self.case.Vp[max(j - 1, 0)]


@slip("logic", "coloured")
def frozen_time_constants(self, j):
    return self.case.M[0], self.case.Vp[j]


@slip("logic", "noise")
def frozen_q(self, j):
    return self.case.Rw[0], self.case.zw[j]


@slip("logic", "sigma")
def frozen_r(self, j):
    first, own = Srif.sigma(self, 0), Srif.sigma(self, j)
    return first if len(first) == len(own) else own


@slip("logic", "sigma")
def variance_for_sigma(self, j):
    return Srif.sigma(self, j) ** 2


@slip("logic", "noise")
def noise_sigma_for_weight(self, j):
    return 1 / self.case.Rw[j], self.case.zw[j]


@slip("logic", "noise")
def noise_mean_dropped(self, j):
    return self.case.Rw[j], 0 * self.case.zw[j]


@slip("logic", "noise")
def noise_mean_weighted_twice(self, j):
    return self.case.Rw[j], self.case.Rw[j] * self.case.zw[j]


@slip("logic", "over_phi")
def phi_transposed(self, R, Phi):
    return Srif.over_phi(self, R, Phi.T)


@slip("logic", "over_phi")
def phi_not_inverted(self, R, Phi):
    return R @ Phi


@slip("logic", "transition")
def noise_input_taken_as_identity(self, j):
    return self.case.Phi[j], np.eye(*self.case.G[j].shape)


@slip("logic", "transition")
def noise_inputs_cut_to_state_size(self, j):
    G = self.case.G[j]
    return self.case.Phi[j], G * (np.arange(G.shape[1]) < self.n)


@slip("logic", "transition")
def y_does_not_drive_x(self, j):
    Phi = self.case.Phi[j].copy()
    Phi[: self.q, self.q :] = 0
    return Phi, self.case.G[j]


@slip("logic", "coloured")
def vp_sign(self, j):
    return self.case.M[j], -self.case.Vp[j]


@slip("logic", "coloured")
def white_noise_taken_as_random_walk(self, j):
    return np.where(self.case.M[j] == 0, 1.0, self.case.M[j]), self.case.Vp[j]


@slip("logic", "correlation_root")
def correlation_ignored(self, j):
    return None


@slip("logic", "correlation_root")
def correlation_factor_transposed(self, j):
    root = Srif.correlation_root(self, j)
    return None if root is None else root.T


@slip("logic", "whiten")
def decorrelated_before_scaling(self, j, array):
    root = self.correlation_root(j)
    return (array if root is None else np.linalg.solve(root, array)) / self.sigma(j)[:, None]


@slip("logic", "measurements")
def missing_data_taken_as_zero(self, j):
    rows = Srif.measurements(self, j)
    if j and not len(rows):
        rows = Srif.measurements(self, j - 1)
        rows[:, -1] = 0
    return rows


@slip("logic", "measurements")
def rows_beyond_n_dropped(self, j):
    return Srif.measurements(self, j)[: self.n]


@slip("logic", "measurements")
def last_epoch_skipped(self, j):
    return Srif.measurements(self, j) * (j < self.case.n_epochs - 1)


@slip("logic", "measurements")
def z_not_weighted(self, j):
    return np.column_stack([Srif.measurements(self, j)[:, :-1], self.data(j)[:, -1]])


@slip("logic", "time_update")
def no_time_update_before_empty_epoch(self, j, info):
    moved, equation, left = Srif.time_update(self, j, info)
    return moved if len(self.data(j + 1)) else info, equation, left


@slip("logic", "prior")
def prior_assumed_triangular(self):
    return np.triu(Srif.prior(self))


@slip("logic", "prior")
def prior_factor_transposed(self):
    return np.column_stack([self.case.R0.T, self.case.z0])


@slip("logic", "prior")
def prior_mean_dropped(self):
    return np.column_stack([self.case.R0, 0 * self.case.z0])


@slip("logic", "combine")
def sum_without_prior_part(self, info, rows, lam):
    """Σ takes the new rows' residuals at the new estimate, and forgets that the a priori moved too."""
    T, _ = Srif.combine(self, info, rows, lam)
    estimate = self.solve(T[:, : len(T)], T[:, len(T)])
    return T, np.sum((rows[:, :-1] @ estimate - rows[:, -1]) ** 2)


@slip("logic", "measurement_update")
def sum_without_y_part(self, j, info):
    """Σ is taken after the reduction of p and x, before that of y."""
    kept = [*range(self.q), self.n]
    T = self.triangularise(np.vstack([info[: self.q, kept], self.measurements(j)[:, kept]]))
    return Srif.measurement_update(self, j, info)[0], T[-1, -1] ** 2


@slip("logic", "forward")
def sum_not_accumulated(self):
    infos, totals, tape = Srif.forward(self)
    return infos, np.diff(totals, prepend=0.0), tape


@slip("logic", "solution")
def covariance_factor_transposed(self, info):
    root = self.solve(info[:, : self.n], np.eye(self.n)).T
    return Srif.solution(self, info)._replace(own=root[:, : self.q], shared=root[:, self.q :])


@slip("logic", "outputs")
def sensitivity_sign(self, solution, y_root):
    return Srif.outputs(self, solution._replace(sensitivity=-solution.sensitivity), y_root)


@slip("logic", "outputs")
def consider_with_posterior_of_y(self, solution, y_root):
    return Srif.outputs(self, solution, None if y_root is None else solution.shared[self.q :])


@slip("logic", "y_prior_root")
def y_prior_not_marginalised(self):
    return self.solve(self.triangularise(self.case.R0[:, self.q :]), np.eye(self.case.n_y))


@slip("logic", "noise_lambda")
def actual_process_noise_ignored(self, j):
    return np.eye(len(self.case.Rw[j]))


@slip("logic", "prior_lambda")
def actual_prior_ratio_inverted(self):
    return np.linalg.inv(Srif.prior_lambda(self))


@slip("asymmetric", "covariance")
def lower_triangle_left_empty(self, root):
    return np.triu(root @ root.T)


@slip("asymmetric", "covariance")
def mirror_loop_stops_short(self, root):
    P = root @ root.T
    P[-1:, :-1] = 0
    return P


@slip("asymmetric", "outputs")
def cross_block_not_mirrored(self, solution, y_root):
    found = Srif.outputs(self, solution, y_root)
    found["covariance"][self.q :, : self.q] = 0
    return found


@slip("asymmetric", "covariance")
def correlations_rescaled_by_rows_alone(self, root):
    P = root @ root.T
    sigma = np.sqrt(np.diag(P))
    return P / np.outer(sigma, sigma) * sigma[:, None] ** 2


@slip("logic", "data")
def zero_taken_as_missing(self, j):
    data = Srif.data(self, j)
    return data * (data[:, -1:] != 0)


@slip("logic", "transition")
def noise_skipped_for_an_identity_transition(self, j):
    Phi, G = Srif.transition(self, j)
    return Phi, G * (Phi != np.eye(self.n)).any()


@slip("logic", "noise")
def noise_skipped_for_a_random_walk(self, j):
    Rw, zw = Srif.noise(self, j)
    return Rw if self.case.M is None else np.where(self.case.M[j] == 1, 1e9, Rw), zw


@slip("logic", "coloured")
def m_clamped_between_0_and_1(self, j):
    return np.clip(self.case.M[j], 0, 1), self.case.Vp[j]
