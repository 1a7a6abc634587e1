"""The library catches faults that act only after a steady state, beside a zero variance or near breakdown."""

import pytest
from filters.faults_edges import EDGE_FAULTS
from verdicts import assert_sound

from srifcheck.harness import verify


@pytest.mark.parametrize("name", EDGE_FAULTS)
def test_a_fault_at_an_edge_fails_a_case_that_its_twin_passes(name):
    probe = EDGE_FAULTS[name]
    assert "fail" in {row.verdict for row in verify(probe.make(), probe.cases, jobs=1).results}
    assert_sound(probe.make_sound(), probe.cases)
