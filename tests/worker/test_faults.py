import os
from random import Random

import pytest

from tests.support.faults import FAULTS, Harness

pytestmark = pytest.mark.kafka


@pytest.mark.parametrize("fault", FAULTS)
def test_the_reports_and_rows_survive(fault, own_broker, tmp_path):
    assert Harness(own_broker, tmp_path, seed=FAULTS.index(fault), faults=[fault]).run() == ([], [])


if "DLOC_TEST_FAULTS" in os.environ:

    def test_a_long_run_of_every_fault(own_broker, tmp_path):
        seed, count = int(os.environ.get("DLOC_TEST_SEED", 1)), int(os.environ["DLOC_TEST_FAULTS"])
        faults = [FAULTS[n % len(FAULTS)] for n in range(count)]
        Random(seed).shuffle(faults)
        harness = Harness(own_broker, tmp_path, seed, faults)
        try:
            assert harness.run() == ([], [])
        finally:
            print(f"\nSeed {seed}, {len(harness.sent):,} events, faults survived: {dict(harness.survived)}")
