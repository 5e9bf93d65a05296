"""The soak can fail. A short run of a sound bridge needs a quiet machine, so `.ci/run` makes it after the tests."""

import pytest

from tests.soak import deliveries
from tests.soak.promises import PROMISES, judge, polling_comes_back
from tests.soak.run import Soak

# A bridge that stops polling would leave the other promises with nothing to break, and one that loses events would
# break those about alarms whatever their own sabotage did.
OF_ALARMS = [
    deliveries.emergency_within_5_s,
    deliveries.each_raise_has_its_clear,
    deliveries.no_emergency_ends_unseen,
    deliveries.no_number_used_twice,
]
OTHERS = [promise for promise in PROMISES if promise not in (*OF_ALARMS, polling_comes_back)]


@pytest.mark.parametrize("broken", [OF_ALARMS, [polling_comes_back], OTHERS], ids=["alarms", "polling", "others"])
async def test_each_promise_that_is_broken_on_purpose_is_found_out(tmp_path, broken):
    record = await Soak(tmp_path, 40, 1, ",".join(promise.__name__ for promise in broken)).run()
    assert [promise.__name__ for promise in broken if not judge(promise, record)[0]] == []
