"""Learning that a test has ended, and how. cocotb has no hook for it, in any version.

What a test writes last takes effect after it has returned. So a test that ends well is scored only
once its last time step is over.
"""

from __future__ import annotations

from asyncio import CancelledError
from collections.abc import Callable, Coroutine, Generator
from typing import Any, Optional

import cocotb

from norvip._ending import reason

from . import _compat

AtEnd = Callable[[Optional[str]], Optional[BaseException]]
"""Takes why the test ended early, if it did. Returns an error that should fail it."""

STOPPED = "the simulation ended before the test did"

LATE = int(_compat.COCOTB_1)
"""How many ticks after its end a test is scored."""

_cocotb: Any = cocotb


def start_until_test_ends(
    work: Coroutine[Any, Any, None], at_end: AtEnd, is_selected: Callable[[], bool]
) -> None:
    """Start a task, and call `at_end` if the test ends first."""
    if _compat.COCOTB_1:
        _start_on_cocotb_1(work, at_end, is_selected)
        return

    async def guarded() -> None:
        try:
            await _Pause()
            await work
        except CancelledError:
            work.close()
            manager = _compat.regression_manager()
            test = getattr(manager, "_running_test", None)
            cause = _cause(test)
            # Another manager, such as the pytest plugin's, may run more in this time step.
            if cause is None and type(manager).__module__ == "cocotb.regression":
                _Scoring.of(test).waiting.append(at_end)
                raise
            error = at_end(cause)
            if error is None:
                raise
            # Without this cocotb still fails the test, but with a message of its own.
            getattr(task, "_uncancel", lambda: None)()
            raise error from None

    # A coroutine that has not entered its `try` would miss the end of a test that never awaits.
    coroutine = guarded()
    coroutine.send(None)
    task = cocotb.start_soon(coroutine)


class _Pause:
    def __await__(self) -> Generator[None, None, None]:
        yield


def _cause(test: Any) -> str | None:
    """Why a test is ending early. Until cocotb 2.1 its exception is kept in an outcome."""
    errors = getattr(test, "_excs", None) or [
        getattr(getattr(test, "_outcome", None), "error", None)
    ]
    error: BaseException | None = errors[0]
    kind = type(error).__name__
    if kind == "SimFailure" or (isinstance(error, CancelledError) and error.args):
        return STOPPED
    return None if kind == "TestSuccess" else reason(error)


class _Scoring:
    """Holds back the result of one test of cocotb 2."""

    def __init__(self, test: Any) -> None:
        self.waiting: list[AtEnd] = []
        self._test = test
        self._score = test._test_complete_cb
        test._test_complete_cb = self._hold

    @classmethod
    def of(cls, test: Any) -> _Scoring:
        holder = getattr(test._test_complete_cb, "__self__", None)
        return holder if isinstance(holder, cls) else cls(test)

    def _hold(self) -> None:
        # The simulator may die first, and cocotb then calls this method.
        stop = "cancel" if hasattr(self._test, "_excs") else "abort"
        setattr(self._test, stop, lambda *_: self._release(STOPPED))
        _compat.call_when_settled(self._release)

    def _release(self, cause: str | None = None) -> None:
        waiting, self.waiting = self.waiting, []
        if not waiting:
            return
        errors = [at_end(cause) for at_end in waiting]
        if error := next(filter(None, errors), None):
            if hasattr(self._test, "_excs"):
                self._test._excs.append(error)
            else:
                self._test._shutdown_errors.append(_cocotb._outcomes.Error(error))
        self._score()


def _start_on_cocotb_1(
    work: Coroutine[Any, Any, None], at_end: AtEnd, is_selected: Callable[[], bool]
) -> None:
    """cocotb 1.9 kills tasks without resuming them, and scores the test one tick later."""
    task = _cocotb.start_soon(work)
    scheduler, kill = _cocotb.scheduler, task.kill

    def end() -> None:
        task.kill = kill
        kill()
        if cause := _cause(scheduler._test):
            at_end(cause)
            return
        # It drops the test's last writes, and one of them may end the open frame.
        while is_selected() and scheduler._write_calls:
            _, (write, arguments) = scheduler._write_calls.popitem(last=False)
            write(*arguments)
        score = scheduler._handle_result

        def finish_and_score(test: Any) -> None:
            scheduler._handle_result = score
            if error := at_end(None):
                test._outcome = _cocotb.outcomes.Error(error)
            score(test)

        scheduler._handle_result = finish_and_score

    task.kill = end
