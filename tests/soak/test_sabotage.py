"""The soak can fail. A short run of a sound bridge needs a quiet machine, so `.ci/run` makes it after the tests."""

import pytest

from tests.soak.promises import PROMISES, judge, polling_comes_back
from tests.soak.run import Soak


# A bridge that stops polling would leave the other promises with nothing to break.
@pytest.mark.parametrize("broken", [[p for p in PROMISES if p is not polling_comes_back], [polling_comes_back]])
async def test_each_promise_that_is_broken_on_purpose_is_found_out(tmp_path, broken):
    record = await Soak(tmp_path, 40, 1, ",".join(promise.__name__ for promise in broken)).run()
    assert [promise.__name__ for promise in broken if not judge(promise, record)[0]] == []
