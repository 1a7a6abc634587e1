"""The sound methods, by name."""

import numpy as np

from . import factored, least_squares, scan, sigma_points, smoothers
from .method import runs


class SingleCubature(sigma_points.Cubature):
    dtype = np.float32


class SingleLowerLDL(factored.LowerLDL):
    dtype = np.float32


METHODS = {
    "unscented-1e-3": sigma_points.NarrowUnscented,
    "unscented-1": sigma_points.Unscented,
    "cubature": sigma_points.Cubature,
    "square-root-cubature": sigma_points.SquareRootCubature,
    "square-root-unscented": sigma_points.SquareRootUnscented,
    "ensemble-transform": sigma_points.EnsembleTransform,
    "svd": factored.SingularValueFilter,
    "lower-ldl": factored.LowerLDL,
    "parallel-scan": scan.ParallelScan,
    "durbin-koopman": smoothers.DurbinKoopman,
    "bryson-frazier": smoothers.BrysonFrazier,
    "two-filter": smoothers.TwoFilter,
    "information-filter": least_squares.InformationFilter,
    "stacked-qr": least_squares.StackedQR,
    "block-tridiagonal": least_squares.BlockTridiagonal,
}
SOUND_OWN = runs(METHODS)
SOUND_OWN_SINGLE = runs({"cubature-single": SingleCubature, "lower-ldl-single": SingleLowerLDL})
