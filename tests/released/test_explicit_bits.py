"""The explicit method's values, mass tables and fluxes are those of the first release, bit for bit."""

import json
from pathlib import Path

import pytest
from released import explicit_runs

RECORDED = json.loads(Path(__file__).with_name("explicit_bits.json").read_text())


@pytest.mark.parametrize("coupling", explicit_runs.COUPLINGS)
def test_the_bits_are_as_recorded(coupling):
    assert explicit_runs.digests(coupling) == RECORDED[coupling]
