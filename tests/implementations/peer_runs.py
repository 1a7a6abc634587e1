"""The peers by name, for the tests of their adapters and of their faults."""

import importlib
import importlib.metadata

import pytest

from srifcheck.cases.support.errors import InputError
from srifcheck.implementations.builtin import builtin_modules

PEERS = {name: module for name, module in builtin_modules().items() if ".peers." in module}
FILTERED = {"estimate", "covariance"}
SMOOTHED = {"smoothed_estimate", "smoothed_covariance"}
PREDICTED = {"predicted_estimate", "predicted_covariance"}


def peer(name, package=None, version=None):
    try:
        run = importlib.import_module(PEERS[name]).run
    except InputError:
        pytest.skip("needs the 'peers' extra")
    if package and importlib.metadata.version(package) != version:
        pytest.skip(f"the fault is known in {package} {version}")
    return run


def with_constant_q(case):
    return case.replace(G=case.G[:1].repeat(len(case.G), 0), Rw=case.Rw[:1].repeat(len(case.G), 0))
