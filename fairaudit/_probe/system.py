"""Call the system under test in another process, so that nothing it does can harm the caller.

The worker is a fork, which lets the system be a lambda or a closure. It serves many calls, so that
imports are paid for once and a private random generator moves on. A supervisor stands between it
and the caller, and ends everything that the system started, even if the caller is killed.
"""

import ctypes
import faulthandler
import json
import os
import random
import shlex
import shutil
import signal
import subprocess
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from copy import deepcopy
from multiprocessing.connection import Connection, Pipe, wait
from pathlib import Path
from typing import Any, Literal

import numpy as np
import psutil

from fairaudit._formats.read import read_model, read_outcome
from fairaudit._model.errors import FairauditError, InputError, collecting_warnings, quoted
from fairaudit._model.keywords import option
from fairaudit._model.outcome import Outcome
from lp_models.budget import Budget

InstanceDict = dict[str, Any]
ErrorKind = Literal["crash", "hang", "nonsense"]

_POLL_SECONDS = 0.01
_CLEANUP_SECONDS = 5
_OUTPUT_BYTES = 1 << 24
_QUOTED_CHARACTERS = 300
_PR_SET_CHILD_SUBREAPER = 36


class NoOutcomeError(Exception):
    """The system gave no outcome for an instance. `text` says what it did instead."""

    def __init__(self, kind: ErrorKind, instance: InstanceDict, text: str) -> None:
        super().__init__(kind, instance, text)
        self.kind, self.instance, self.text = kind, instance, text


class ExternalProgram:
    """A program, as a function from an instance to the file that holds its output."""

    def __init__(self, text: str, folder: Path) -> None:
        try:
            words = shlex.split(text) or [""]
        except ValueError as error:
            raise InputError(f"{option('command')} cannot be split into words: {error}") from None
        if not shutil.which(words[0]):
            raise InputError(f"{option('command')}: there is no program {quoted(words[0])} to run")
        self._input, self._output = folder / "instance.json", folder / "output"
        self._errors = folder / "errors"
        # Beside a `{}` that stands alone, one inside a word is more likely the program's own code.
        self._words = [
            word if "{}" in words and word != "{}" else word.replace("{}", str(self._input))
            for word in words
        ]

    def __call__(self, instance: InstanceDict) -> Path:
        self._input.write_text(json.dumps(instance))
        self._errors.write_bytes(b"")
        with (
            self._input.open("rb") as given,
            self._output.open("wb") as output,
            self._errors.open("ab") as errors,
        ):
            program = subprocess.Popen(
                self._words, stdin=given, stdout=output, stderr=errors, start_new_session=True
            )
            while program.poll() is None and self._output.stat().st_size <= _OUTPUT_BYTES:
                time.sleep(_POLL_SECONDS / 10)
                if self._errors.stat().st_size > _OUTPUT_BYTES:
                    errors.truncate(0)
            _kill_group(program.pid)
            code = program.wait()
        if self._output.stat().st_size > _OUTPUT_BYTES:
            text = f"The system printed more than {_OUTPUT_BYTES >> 20} MB."
            raise NoOutcomeError("nonsense", instance, text)
        if code:
            last = self._errors.read_text(errors="replace").strip().rpartition("\n")[2]
            said = f" Its last message was {last[:_QUOTED_CHARACTERS]!r}." if last else ""
            raise NoOutcomeError("crash", instance, _ending(code) + said)
        return self._output


class System:
    """A function under test, with the processes that run it. `close` ends them.

    Attributes:
        calls: How often it has been called.
        slowest: The seconds that its slowest answer took.
    """

    def __init__(
        self,
        function: Callable[[Any], Any],
        seed: int,
        budget: Budget,
        as_given: Callable[[InstanceDict], InstanceDict] = deepcopy,
    ) -> None:
        """`as_given` makes the function's argument from an instance of values."""
        self._function, self._as_given, self._seed, self._budget = function, as_given, seed, budget
        self._supervisor = 0
        self.calls, self.slowest = 0, 0.0

    def call(self, instance: InstanceDict, seconds: float) -> Outcome:
        """The system's outcome. Raises `NoOutcomeError`, or `OutOfTimeError` for the budget."""
        self._budget.check()
        if not self._supervisor:
            self._start()
        self.calls += 1
        start = time.monotonic()
        with suppress(EOFError, OSError):  # the worker has died
            self._worker.send((instance, self._as_given(instance)))
            while not (ready := wait([self._worker, self._control], _POLL_SECONDS)):
                self._budget.check()
                if time.monotonic() - start > seconds:
                    self.close()
                    text = (
                        f"The system gave no answer in {seconds:.3g} s. If it is only slow, "
                        f"raise {option('call_limit')}."
                    )
                    raise NoOutcomeError("hang", instance, text)
            if self._worker in ready:
                answer: Outcome | tuple[ErrorKind, str] = self._worker.recv()
                self.slowest = max(self.slowest, time.monotonic() - start)
                if isinstance(answer, Outcome):
                    return answer
                raise NoOutcomeError(answer[0], instance, answer[1])
        self._control.poll(_CLEANUP_SECONDS)  # its exit code is on the way
        raise NoOutcomeError("crash", instance, _ending(self.close()))

    def _start(self) -> None:
        (self._worker, requests), (self._control, control) = Pipe(), Pipe()
        caller = os.getpid()
        self._supervisor = os.fork()
        if not self._supervisor:
            try:
                _isolate()
                if worker := os.fork():
                    requests.close()
                    _supervise(worker, caller, control)
                else:
                    control.close()
                    _serve(self._function, f"{self._seed} {self.calls}", requests)
            finally:
                os._exit(1)  # a fork must never return into the caller's code
        requests.close()
        control.close()

    def close(self) -> int:
        """End the worker and all that it started, and return its exit code."""
        code = -signal.SIGKILL.value
        if supervisor := self._supervisor:
            self._supervisor = 0
            with suppress(OSError):
                self._control.send("stop")
            with suppress(EOFError, OSError):
                code = self._control.recv() if self._control.poll(_CLEANUP_SECONDS) else code
            _kill_group(supervisor)
            with suppress(ChildProcessError):  # the caller may be ignoring SIGCHLD
                os.waitpid(supervisor, 0)
            self._worker.close()
            self._control.close()
        return code


def _isolate() -> None:
    """Cut this fork off from the caller's terminal, streams and signal handlers."""
    import resource

    os.setsid()
    if sys.platform == "linux":  # adopt orphans, so that not even a daemon gets away
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    signal.set_wakeup_fd(-1)
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGCHLD):
        signal.signal(number, signal.SIG_DFL)
    faulthandler.disable()
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    nowhere = os.open(os.devnull, os.O_RDWR)
    for descriptor in range(3):
        os.dup2(nowhere, descriptor)
    sys.stdin, sys.stdout = os.fdopen(nowhere), os.fdopen(os.dup(nowhere), "w", errors="replace")
    sys.stderr = sys.stdout


def _supervise(worker: int, caller: int, control: Connection) -> None:
    """Wait until the worker or the caller is done, and then kill every descendant."""
    ended, status = 0, 0
    while not ended and os.getppid() == caller and not control.poll(_POLL_SECONDS):
        ended, status = os.waitpid(worker, os.WNOHANG)
    while descendants := psutil.Process().children(recursive=True):
        for process in descendants:
            with suppress(psutil.Error):
                process.kill()
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
    control.send(os.waitstatus_to_exitcode(status))


def _serve(function: Callable[[Any], Any], seed: str, requests: Connection) -> None:
    """The worker's loop: answer each instance with an outcome, or with what went wrong."""
    random.seed(seed)
    np.random.seed(random.getrandbits(32))
    worker = os.getpid()
    while True:
        with collecting_warnings():
            answer = _answer(function, *requests.recv())
        if os.getpid() != worker:  # the system forked, and both copies returned
            return
        requests.send(answer)


def _answer(
    function: Callable[[Any], Any], instance: InstanceDict, argument: InstanceDict
) -> Outcome | tuple[str, str]:
    model = read_model(instance)
    try:
        returned = function(argument)
        if callable(returned):  # `audit` takes a function that draws
            returned = returned()
    except NoOutcomeError as error:
        return error.kind, error.text
    except BaseException as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        said = traceback.format_exception_only(error)[0].strip()[:_QUOTED_CHARACTERS]
        return "crash", f"The system raised {said} ({Path(frame.filename).name}:{frame.lineno})."
    try:
        return read_outcome(model, returned)
    except Exception as error:
        why = str(error) if isinstance(error, FairauditError) else repr(error)
        why = why.removeprefix(f"{returned}: ").removeprefix("outcome: ")[:_QUOTED_CHARACTERS]
        if isinstance(function, ExternalProgram):
            did = f"printed {quoted(returned.read_text(errors='replace').strip())}"
        else:
            did = f"returned {quoted(returned)}"
        return "nonsense", f"The system {did}, which is not an outcome: {why}."


def _kill_group(leader: int) -> None:
    with suppress(ProcessLookupError, PermissionError):  # macOS refuses if all have ended
        os.killpg(leader, signal.SIGKILL)


def _ending(code: int) -> str:
    if code < 0:
        return f"The system was ended by signal {-code} ({signal.strsignal(-code)})."
    return f"The system exited with code {code}."
