import pytest

from collectors.gme_cm.collector import GmeCollector
from tests.fuzz.targets import TARGETS


@pytest.mark.parametrize("name", TARGETS)
def test_each_target_takes_its_first_inputs_whole_and_cut_short(name):
    check, seeds = TARGETS[name]()
    assert seeds
    for seed in seeds:
        for end in (len(seed), len(seed) * 2 // 3, len(seed) // 3):
            check(seed[:end])


def test_a_fault_that_the_bridge_would_only_log_is_a_finding(monkeypatch):
    check, seeds = TARGETS["gme_cm"]()
    monkeypatch.setattr(GmeCollector, "on_frame", lambda self, frame: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        check(seeds[0])
