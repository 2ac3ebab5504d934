from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from threading import Event

import pytest
import scipy.linalg  # noqa: F401  (so that its BLAS is among those counted)
from threadpoolctl import threadpool_info, threadpool_limits

import wsa_core as wsa


def blas_threads():
    return {info["num_threads"] for info in threadpool_info() if info["user_api"] == "blas"}


@pytest.fixture
def three_threads():
    """Set by a thread that has ended, since a live one would keep others from changing it."""

    def limit(limits):
        with ThreadPoolExecutor(1) as pool:
            pool.submit(threadpool_limits, limits).result()

    before = threadpool_info()
    limit({"blas": 3})
    yield
    limit(before)


def test_calls_that_overlap_leave_the_thread_count_as_it_was(gasoline, three_threads):
    """The first call ends while the second runs, which is the order that a plain limit fails."""
    entered, released, seen = [Event(), Event()], [Event(), Event()], []

    @dataclass(frozen=True, kw_only=True)
    class Waiting(wsa.DWR):
        turn: int

        def preliminary_trend(self, problem):
            seen.append(blas_threads())
            entered[self.turn].set()
            assert released[self.turn].wait(60)
            return super().preliminary_trend(problem)

    values, dates, calls = gasoline["value"], gasoline["date"], []
    with ThreadPoolExecutor(2) as pool:
        for turn in range(2):
            calls.append(pool.submit(wsa.adjust, values, dates, method=Waiting(turn=turn)))
            assert entered[turn].wait(60)
        for call, release in zip(calls, released, strict=True):
            release.set()
            call.result()
    assert seen == [{1}, {1}]
    assert blas_threads() == {3}


def test_an_error_leaves_the_thread_count_as_it_was(gasoline, three_threads):
    with pytest.raises(wsa.WsaError, match="too short"):
        wsa.adjust(gasoline["value"][:20], gasoline["date"][:20])
    assert blas_threads() == {3}
