"""Ends the run of a flash whose program stops first, so that its reports say why."""

from __future__ import annotations

import os
import signal
import sys
import threading
import weakref
from contextlib import suppress
from functools import partial

from . import _native

_unfinished: set[Ending] = set()


def reason(error: BaseException | None) -> str | None:
    """Why a run that this exception ended cannot pass. A successful exit is a proper end."""
    if error is None or (isinstance(error, SystemExit) and error.code in (0, None)):
        return None
    message = str(error).strip().partition("\n")[0][:200]
    return f"the run was ended by {type(error).__name__}{': ' * bool(message)}{message}"


def _uncaught() -> BaseException | None:
    return getattr(sys, "last_value", None)


class Ending:
    """Finishes a model when its owner is dropped, or the process exits or gets SIGTERM."""

    def __init__(self, owner: object, model: _native.Model, if_left: str | None) -> None:
        """`if_left` is why a run that its owner never finished cannot pass, if it cannot."""
        self._model = model
        self._if_left = if_left
        self._process = os.getpid()
        # An exception that is older than the flash did not end its run.
        self._older = (sys.exc_info()[1], _uncaught())
        self._finalizer = weakref.finalize(owner, self.abandon)
        _unfinished.add(self)
        if model.has_outputs and threading.current_thread() is threading.main_thread():
            _native.handle_termination(partial(signal.signal, signal.SIGTERM, _terminate))

    def finish(self, why: str | None) -> str:
        """Write the reports and return the verdict. `why` says that the run ended early."""
        self._forget()
        return self._model.finish(why)

    def in_flight(self) -> str | None:
        """The reason, if the caller runs because of an exception, as in a `finally` block."""
        return self._new(sys.exc_info()[1])

    def _new(self, error: BaseException | None) -> str | None:
        return None if any(error is older for older in self._older) else reason(error)

    def _forget(self) -> None:
        self._finalizer.detach()
        _unfinished.discard(self)

    def abandon(self, why: str | None = None) -> None:
        """Finish with nobody left to ask. A forked child leaves its parent's run alone."""
        try:
            if os.getpid() == self._process:
                self.finish(why or self._new(_uncaught()) or self._if_left)
        except _native.Error as error:
            print(f"norvip: {error}", file=sys.stderr)
        finally:
            self._forget()


def _terminate(number: int, _: object) -> None:
    signal.alarm(0)
    signal.signal(number, signal.SIG_DFL)
    try:
        for ending in list(_unfinished):
            # A model that the signal found in use keeps the `incomplete` reports of its start.
            with suppress(RuntimeError):
                ending.abandon("the run was ended by SIGTERM")
    finally:
        os.kill(os.getpid(), number)
