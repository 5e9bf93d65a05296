import time

import pytest

from tests.support.clock import Clock


def test_a_standstill_is_not_counted_and_is_told():
    clock = Clock(0.25, iter([10, 10.1, 14.15, 14.3, 15.35]).__next__)
    assert [clock.now() for _ in range(5)] == pytest.approx([10, 10.1, 10.15, 10.3, 10.35])
    assert str(clock) == "the machine stood still for 5.0 s, which is not counted (standstills: 2, the longest 4.0 s)"


def test_a_machine_that_is_only_slow_gets_no_discount():
    clock = Clock(0.25, iter([10, 10.2, 10.4]).__next__)
    assert [clock.now() for _ in range(3)] == [10, 10.2, 10.4]
    assert str(clock) == "the machine never stood still"


async def test_a_tests_bridge_loses_no_value_while_the_test_stands_still(site):
    beacon = await site.add(interval=0.1)
    await site.start()
    time.sleep(0.5)  # longer than a value lives
    assert beacon.values["rssi"] == -87
