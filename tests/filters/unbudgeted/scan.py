"""The parallel filter and smoother of Särkkä and García-Fernández (2021), as two associative scans."""

import numpy as np
from filters.recursion import stacked, symmetric

from .method import REGULAR_FEATURES, Method


def scan(combine, elements):
    """Every prefix of the elements, combined in a tree of logarithmic depth."""
    if len(elements) < 2:
        return elements
    pairs = [combine(elements[i - 1], elements[i]) for i in range(1, len(elements), 2)]
    odd = scan(combine, pairs)
    prefixes = [elements[0]]
    for i in range(1, len(elements)):
        prefixes.append(odd[i // 2] if i % 2 else combine(odd[i // 2 - 1], elements[i]))
    return prefixes


class ParallelScan(Method):
    accepts = REGULAR_FEATURES

    def filter_element(self, j):
        """Their ``(A, b, C, η, J)``. The prior is a step from nowhere."""
        if j == 0:
            offset, Q = self.start()
            F = np.zeros_like(Q)
        else:
            F, Q, offset = self.dynamics(j - 1)
        H, R, z = self.measurements(j)
        weighted = np.linalg.solve(H @ Q @ H.T + R, H).T
        K = Q @ weighted
        kept = self.identity - K @ H
        innovation = z - H @ offset
        eta = F.T @ weighted @ innovation
        J = symmetric(F.T @ weighted @ H @ F)
        return kept @ F, offset + K @ innovation, symmetric(kept @ Q), eta, J

    def combine_filters(self, earlier, later):
        A1, b1, C1, eta1, J1 = earlier
        A2, b2, C2, eta2, J2 = later
        coupling = self.identity + C1 @ J2
        forwards = np.linalg.solve(coupling.T, A2.T).T
        backwards = np.linalg.solve(coupling, A1).T
        A = forwards @ A1
        b = forwards @ (b1 + C1 @ eta2) + b2
        C = symmetric(forwards @ C1 @ A2.T + C2)
        eta = backwards @ (eta2 - J2 @ b1) + eta1
        J = symmetric(backwards @ J2 @ A1 + J1)
        return A, b, C, eta, J

    def smoother_element(self, j):
        """Their ``(E, g, L)``."""
        x, P = self.filtered[j]
        if j == self.case.n_epochs - 1:
            return np.zeros_like(P), x, P
        F, Q, offset = self.dynamics(j)
        E = np.linalg.solve(F @ P @ F.T + Q, F @ P).T
        return E, x - E @ (F @ x + offset), symmetric(P - E @ F @ P)

    def combine_smoothers(self, later, earlier):
        E1, g1, L1 = earlier
        E2, g2, L2 = later
        return E1 @ E2, E1 @ g2 + g1, symmetric(E1 @ L2 @ E1.T + L1)

    def run(self):
        epochs = range(self.case.n_epochs)
        prefixes = scan(self.combine_filters, [self.filter_element(j) for j in epochs])
        self.filtered = [(b, C) for _, b, C, _, _ in prefixes]
        suffixes = scan(self.combine_smoothers, [self.smoother_element(j) for j in reversed(epochs)])
        filtered = stacked([self.outputs(state) for state in self.filtered])
        return filtered | stacked([self.outputs((g, L)) for _, g, L in reversed(suffixes)], "smoothed_")
