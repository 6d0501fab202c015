"""`probe`: look for the smallest instance on which a system breaks its promise."""

import inspect
import json
import math
import os
import shlex
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from copy import deepcopy
from dataclasses import dataclass, field, replace
from multiprocessing.connection import wait
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, get_args

from fairaudit._audit.request import checked_requirement
from fairaudit._model import limits
from fairaudit._model.arguments import Check, EfxVariant, OutcomeLike, Progress, Setting
from fairaudit._model.errors import InputError, LimitError, collecting_warnings, one_of, quoted
from fairaudit._model.keywords import naming_flags, option
from fairaudit._model.numbers import DEFAULT_SECONDS, seconds, text, whole
from fairaudit._model.promise import EFX_VARIANTS, Wanted, requirements
from fairaudit._model.words import listing, plural
from fairaudit._probe.judge import Judge
from fairaudit._probe.result import Failure, ProbeResult, negated, values_of
from fairaudit._probe.system import ExternalProgram, InstanceDict, System
from lp_models.budget import Budget, OutOfTimeError

_CHECKS = {"misreports": "gains from misreports", "order": "effects of the agents' order"}
_EXAMPLES_PER_TRIAL = 50  # Hypothesis repeats itself, and `assume` may turn most instances down
_POLL_SECONDS = 0.05


def probe(
    system: Callable[[dict[str, Any]], OutcomeLike] | None = None,
    *,
    command: str | None = None,
    require: Wanted = (),
    check: Iterable[Check] | Check = (),
    efx: EfxVariant = "any",
    agents: int = 4,
    items: int = 6,
    setting: Setting = "goods",
    costs: bool = False,
    entitlements: bool = False,
    capacities: bool = False,
    capacity: int | None = None,
    assume: Callable[[dict[str, Any]], object] | None = None,
    seed: int = 0,
    trials: int = 200,
    time_limit: float | None = DEFAULT_SECONDS,
    call_limit: float | None = None,
    progress: Progress | None = None,
) -> ProbeResult:
    """Test an allocation system on generated instances, and shrink the first one that it fails.

    Args:
        system: A function from `{agent: {item: value}}` to any outcome that `audit` takes. It
            runs in a fork of this process, so its changes to variables are not seen here.
        command: A program to run instead. It is split as a shell would split it, `{}` stands for
            a JSON file of the instance, and the outcome is its standard output.
        require, efx: What every outcome must meet, as for `audit`.
        check: "misreports" also looks for an agent who gains by stating other values, and "order"
            for one whose value changes when the agents are listed in another order.
        agents, items: The greatest sizes.
        setting: Whether the items are "goods", "chores" or "mixed". A chore that costs 3 has the
            value -3.
        costs: The items are chores, and the system gets their costs as positive numbers.
        entitlements, capacities: The system takes these too. It then gets the values under the
            key "valuations", beside "entitlements", or "agent_capacities" and "item_capacities".
        capacity: The system gives each agent at most so many items, and is judged under that
            limit. It is not told the number.
        assume: Says whether the system's promise covers an instance. No other is tried.
        seed: The same seed tries the same instances.
        trials: How many different instances to try.
        time_limit: Seconds for the whole run.
        call_limit: Seconds after which one call counts as a hang. The default is a third of the
            time limit, but from 1 to 10.
        progress: A function that is called now and then with a line of text.

    Returns:
        How much was tried, and the smallest failure. A failure raises nothing; see `passed`.

    Raises:
        InputError: An option is wrong, or a requirement cannot be judged on these instances.
        LimitError: The sizes are past a stated limit, or time ran out before any trial ended.

    >>> result = probe(lambda values: {"A": list(values["A"])}, require="ef1")
    >>> result.passed, result.failure.instance
    (False, {'A': {'g1': 0, 'g2': 0}, 'B': {'g1': 1, 'g2': 1}})
    """
    _check_system(system, command, assume)
    required = [checked_requirement(*pair) for pair in requirements(require)]
    named = check if isinstance(check, Iterable) and not isinstance(check, str) else [check]
    checks = [one_of("check", name, _CHECKS) for name in named if name is not None]
    wanted = [name if least == 1 else f"{name}={text(least)}" for name, least in required]
    one_of("EFX variant", efx, EFX_VARIANTS)
    kinds = _kinds(agents, items, setting, costs, entitlements, capacities, capacity)
    seed, trials = whole(seed, option("seed")), whole(trials, option("trials"), 1)
    budget = Budget(seconds(time_limit), progress)
    patience = _patience(call_limit, time_limit)

    generating = kinds | {"seed": seed, "examples": _EXAMPLES_PER_TRIAL * max(trials, 10)}
    # No system is to blame where every copy must be given out, and the capacities leave no room.
    generating["complete"] = kinds["setting"] != "goods" or "complete" in wanted

    def as_given(instance: InstanceDict) -> InstanceDict:
        """The instance as the user's code sees it. Everything else here works with values."""
        given = deepcopy(negated(instance) if costs else instance)
        if capacity is None:
            return given
        del given["agent_capacities"]
        return given if entitlements else values_of(given)

    def covers(instance: InstanceDict) -> object:
        return assume is None or assume(as_given(instance))

    with TemporaryDirectory(prefix="fairaudit-", ignore_cleanup_errors=True) as folder:
        function = ExternalProgram(str(command), Path(folder)) if system is None else system
        tested = System(function, seed, budget, as_given)

        def search_for(checks: list[str]) -> _FailureSearch:
            judge = Judge(tested, required, efx, checks, covers, patience, budget, costs=costs)
            return _FailureSearch(judge, covers, trials, budget, generating, folder)

        with budget.catching_interrupt(), closing(tested), collecting_warnings():
            failure = (search := search_for(checks)).run()
            if failure and failure.kind in checks and required:
                search, failure = _requirements_first(search, failure, search_for([]))

    if not failure and budget.interrupted:
        raise KeyboardInterrupt  # an interrupted test must not count as passed
    if not search.tried:
        if search.cut_short:
            raise LimitError(f"time ran out before one trial ended; raise {option('time_limit')}")
        raise InputError("assume turned down every instance that was generated")
    if failure:
        other = failure.other_instance and as_given(failure.other_instance)
        failure = replace(failure, instance=as_given(failure.instance), other_instance=other)
    options = {"require": wanted, "check": checks, "efx": efx, **kinds}
    options |= {"setting": setting, "costs": costs, "assume": assume}
    options |= {"trials": trials, "time_limit": time_limit, "call_limit": call_limit}
    return ProbeResult(
        passed=failure is None,
        trials=search.tried,
        failure=failure,
        calls=tested.calls,
        undecided=len(search.judge.undecided),
        random=search.judge.is_random,
        cut_short=search.cut_short,
        seed=seed,
        repeat=_repeat(system, command, options, seed),
        _sought=(*wanted, *map(_CHECKS.__getitem__, checks)),
        _scope=_scope(**kinds),
        _costs=costs,
        _left_items_out=search.judge.left_items_out and not (capacities or capacity),
    )


def _check_system(system: object, command: object, assume: object) -> None:
    if (system is None) == (command is None):
        raise InputError(f"give either a function or {option('command')}")
    if system is not None and not callable(system):
        raise InputError(f"the system must be a function; give a program as {option('command')}")
    if not isinstance(command, str | None):
        raise InputError(f"{option('command')} must be text, not {quoted(command)}")
    if assume is not None and not callable(assume):
        raise InputError(f"assume must be a function, not {quoted(assume)}")
    if not hasattr(os, "fork"):
        raise LimitError("probe needs to fork a process, which Windows cannot; run it under WSL")


def _kinds(
    agents: int,
    items: int,
    setting: str,
    costs: bool,
    entitlements: bool,
    capacities: bool,
    capacity: int | None,
) -> dict[str, Any]:
    """The options that say which instances to generate, checked."""
    agents, items = whole(agents, option("agents"), 2), whole(items, option("items"), 1)
    if agents > limits.PROBED_AGENTS or items > limits.PROBED_ITEMS:
        raise LimitError(
            f"probe generates at most {limits.PROBED_AGENTS} agents and {limits.PROBED_ITEMS} "
            f"items; lower {option('agents')} or {option('items')}"
        )
    flags = {"entitlements": entitlements, "capacities": capacities}
    for name, flag in flags.items():
        if not isinstance(flag, bool):
            fixed = f"; for one fixed limit, use {option('capacity')}" * (name == "capacities")
            raise InputError(
                f"probe makes up new {name} for each instance, so {option(name)} only says whether "
                f"the system takes them: give True or False, not {quoted(flag)}{fixed}"
            )
    if not isinstance(costs, bool):
        raise InputError(f"{option('costs')} must be True or False, not {quoted(costs)}")
    if capacity is not None:
        capacity = whole(capacity, option("capacity"), 1)
        if capacities:
            raise InputError(
                f"{option('capacity')} fixes one limit for everyone, while {option('capacities')} "
                "makes up new ones for each instance; give only one"
            )
    setting = one_of("setting", setting, get_args(Setting))
    if costs and setting == "mixed":
        raise InputError(
            f"{option('costs')} makes every item a chore, so it cannot be used with "
            f"{option('setting', 'mixed')}"
        )
    setting = "chores" if costs else setting
    return {"agents": agents, "items": items, "setting": setting, "capacity": capacity, **flags}


def _patience(call_limit: float | None, time_limit: float | None) -> float:
    """The seconds after which a call counts as a hang."""
    if call_limit is None:
        return min(10, max(1, math.inf if time_limit is None else time_limit / 3))
    if not (isinstance(call_limit, int | float) and call_limit > 0):
        raise InputError(
            f"{option('call_limit')} must be above 0 seconds, not {quoted(call_limit)}"
        )
    return call_limit


def _scope(agents: int, items: int, setting: str, capacity: int | None, **fields: bool) -> str:
    noun = {"goods": "good", "chores": "chore", "mixed": "mixed item"}[setting]
    sizes = [f"up to {plural(agents, 'agent')}", f"up to {plural(items, noun)}"]
    sizes += [f"a capacity of {capacity:,}"] if capacity else []
    return listing(sizes + [name for name, given in fields.items() if given])


def _repeat(system: object, command: str | None, options: dict[str, Any], seed: int) -> str:
    """The shell command or the Python call with the seed, and every option that is no default."""
    defaults = inspect.signature(probe).parameters
    given = {k: x for k, x in options.items() if x not in ([], defaults[k].default)}
    given = ({} if command is None else {"command": command}) | given | {"seed": seed}
    if command is None or "assume" in given:
        arguments = [_source(system, "system")] if command is None else []
        arguments += [f"{key}={_source(value, key)}" for key, value in given.items()]
        return f"fairaudit.probe({', '.join(arguments)})"
    words = ["fairaudit", "probe"]
    with naming_flags():
        for key, value in given.items():
            for one in value if isinstance(value, list) else [math.inf if value is None else value]:
                words += [option(key)] if one is True else [option(key), str(one)]
    return shlex.join(words)


def _source(value: object, otherwise: str) -> str:
    """A value as Python source. A function is its name, or `otherwise` if it has none."""
    if callable(value):
        name = getattr(value, "__name__", "")
        return name if name.isidentifier() else otherwise
    return "None" if value == math.inf else repr(value)


@dataclass
class _FailureSearch:
    """The loop that puts Hypothesis's instances to the judge, and keeps the smallest failure."""

    judge: Judge
    covers: Callable[[InstanceDict], object]
    trials: int
    budget: Budget
    generating: dict[str, Any]  # the generator's keywords
    folder: str
    tried: int = field(default=0, init=False)
    cut_short: bool = field(default=False, init=False)

    def run(self) -> Failure | None:
        was_random = self.judge.is_random
        found: list[tuple[InstanceDict, Failure]] = []
        with self._noting_time():
            self._explore(found)
        if not found:
            return None
        first, (instance, smallest) = found[0][1], min(found, key=lambda x: _size(x[1].instance))
        if not smallest._provisional:
            return smallest
        with self._noting_time():
            if confirmed := self.judge.failure(instance):
                return confirmed
        if first._provisional and self.judge.is_random and not was_random:
            return self.run()  # the first charge took the system for one that is not random
        return first

    @contextmanager
    def _noting_time(self) -> Iterator[None]:
        try:
            yield
        except OutOfTimeError:
            self.cut_short = True

    def _explore(self, found: list[tuple[InstanceDict, Failure]]) -> None:
        """Try instances until one fails, and then its simpler forms. Failures go to `found`."""
        fails: dict[str, bool] = {}  # remembered, since Hypothesis needs consistent answers
        tried, held = 0, 0.0
        with _generator(self.generating, self.folder, self.budget) as next_line:
            line = next_line(None)
            while line and (found or tried < self.trials):
                if line not in fails and self.covers(instance := json.loads(line)):
                    self.budget.report("Shrinking a failure" if found else f"Trial {tried + 1:,}")
                    with self.budget.keeping(held):
                        failure = self.judge.failure(instance, shrinking=bool(found))
                    tried += not found
                    self.tried = max(self.tried, tried)
                    if failure:
                        held = held if found else self._seconds_to_confirm(failure)
                        found.append((instance, failure))
                    fails[line] = failure is not None
                line = next_line(fails.setdefault(line, False))

    def _seconds_to_confirm(self, first: Failure) -> float:
        """The time to hold back from shrinking, to confirm its result with."""
        if math.isinf(left := self.budget.remaining):
            return 0.0
        if first.kind == "hang":
            return min(left, self.judge.call_limit + 0.5)
        return left / 3 if first._provisional else 0.0


def _requirements_first(
    search: _FailureSearch, failure: Failure, unchecked: _FailureSearch
) -> tuple[_FailureSearch, Failure]:
    """The failure to report, and its search, once one of the checks has failed.

    Many systems depend on the order at the very first trial, which must not hide a broken
    requirement. So the `unchecked` search tries the requirements alone.
    """
    if broken := unchecked.run():
        also = f" The probe also found {_CHECKS[failure.kind]}, which it shows once this is mended."
        return unchecked, replace(broken, text=broken.text + also)
    said = " No time was left to test the requirements further."
    if unchecked.tried:
        said = f" No requirement was seen to fail in {plural(unchecked.tried, 'instance')}."
    return search, replace(failure, text=failure.text + said)


def _size(instance: InstanceDict) -> tuple[int, int, str]:
    """Orders instances by how many values they have, and then by how great their numbers are."""
    values = [abs(x) for row in values_of(instance).values() for x in row.values()]
    fields = [instance[key] for key in instance.keys() - {"valuations"} if "valuations" in instance]
    return len(values), sum(values) + sum(sum(x.values()) for x in fields), json.dumps(instance)


@contextmanager
def _generator(
    keywords: dict[str, Any], folder: str, budget: Budget
) -> Iterator[Callable[[bool | None], str]]:
    """Run generator.py, and yield the function that asks it for an instance.

    That function takes whether the last instance failed. It returns JSON, or "" at the end.
    """
    environment = {k: x for k, x in os.environ.items() if not k.startswith("HYPOTHESIS_")} | {
        "HYPOTHESIS_STORAGE_DIRECTORY": folder,
        "HYPOTHESIS_NO_PLUGINS": "1",
        "PYTHONHASHSEED": "0",
    }
    program = [sys.executable, "-P", str(Path(__file__).with_name("generator.py"))]
    with (
        open(Path(folder, "generator.log"), "w+", errors="replace") as log,
        subprocess.Popen(
            [*program, json.dumps(keywords)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            env=environment,
            text=True,
            start_new_session=True,  # so that Ctrl-C does not reach it
        ) as process,
    ):

        def next_line(failed: bool | None) -> str:
            assert process.stdin and process.stdout
            if failed is not None:
                print(json.dumps(failed), file=process.stdin, flush=True)
            budget.check()
            while not wait([process.stdout.fileno()], _POLL_SECONDS):
                budget.check()
            if not (line := process.stdout.readline()) and process.wait():
                log.seek(0)
                raise RuntimeError(f"Hypothesis stopped: {log.read().strip()[-200:]}")
            return line

        try:
            yield next_line
        finally:
            process.kill()
