"""Write the steps of one claim's proof, as a script that runs from top to bottom.

Each step is a few lines that call the checker's definitions. The evidence that it reads is
collected in `evidence`, which goes at the top of the proof with the instance.
"""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

from fairaudit._model.outcome import named
from fairaudit._model.promise import Promise, label
from fairaudit._model.valuations import CLASSES
from fairaudit._verify.admissible import _NOTIONS
from fairaudit._verify.plain import recipe
from fairaudit._verify.standalone import words
from fairaudit._verify.standalone.data import Data, assignment, literal
from fairaudit._verify.standalone.tools import Tools
from fairaudit._verify.standalone.words import conditions, is_yes_or_no
from fairaudit._verify.standalone_claim import ProofClaim

# A comparison of these notions reads only the bundles of the agents whom it is about.
_OF_ONE = ("prop", "prop1", "propx", "mms", "aps")
_OF_SEVERAL = ("ef", "ef1", "efx", "wef", "eq1", "eqx", "pprop", "pmms", "gmms", "gaps")
_HAVE_A_FLOOR = ("ef", "efx", "ef1", "pmms")
_TARGETS = {"ex-ante-ef": "ef", "ex-ante-prop": "prop", "ex-ante-sd-ef-goods": "sd_ef"}
_WHO = {  # what names a comparison, where that is not a pair (i, j)
    **dict.fromkeys((*_OF_ONE, "propm", "propavg", "epistemic", "against_least_share"), "agent i"),
    "groupwise": "(i, group)",
    "sd_ef": "(i, j, t)",
}

_PREMISES = {  # by the name of the data that they are about
    "VALUES": """\
for row in VALUES.values():
    require(len(row) == len(ITEMS){signs}, row, "is a wrong row")""",
    "ROWS": """\
for rows in ROWS.values():
    require(all(x >= 0 for row in rows for x in row), "a number is negative")""",
    "CAPPED": """\
for cap, rows in CAPPED.values():
    require(cap >= 0 and all(x >= 0 for row in rows for x in row), "a number is negative")""",
    "COVERS": """\
for rows in COVERS.values():
    require(all(x >= 0 for row in rows for x in row), "a number is negative")""",
    "TABLE": 'require(all(map(monotone, TABLE)), "a table is not monotone")',
}
_IN_CLASS = """\
for i in AGENTS:
    require({name}(lambda S: {sign}v(i, S)), "agent", repr(i), "is not {name}")"""
_HAS_THE_FACTOR = """\
# {step}. BEST_ALLOCATION{tag} has the {notion} factor BEST_FACTOR{tag}, which is too little.
X = allocation(BEST_ALLOCATION{tag})
{fits}print("The best allocation:", written(X))
print("Its {notion} comparisons for each {who}, from the one that binds:")
show({call})
F = factor({call})
require(F == BEST_FACTOR{tag}, "its factor is", F, "and not", BEST_FACTOR{tag})
require(F < {required}, "its factor", F, "is enough")
"""
_PARTITIONS = """\
# For a check by hand, print a division with which each agent secures her maximin share.
for i in AGENTS:
    Y = max(divisions(EVERYTHING, AGENTS), key=lambda Y: min(v(i, S) for S in Y.values()))
    print(f"Agent {i!r} divides into", *(f"{sorted(S)} worth {v(i, S)};" for S in Y.values()))
"""
_KEEPS_THE_REST = """\
# {step}. BEST_ALLOCATION{tag} meets every condition but that it be {notion}.
X = allocation(BEST_ALLOCATION{tag})
{fits}print("If it need not be {notion}, this allocation will do:", written(X))
"""
_NONE = """\
# {step}. No allocation {fault}.
{code}count = 0
for X in {allocations}:
    require({test}, "the claim fails for", written(X))
    count += 1
print(f"Allocations {tried}: {{count:,}}.")
print("None {fault}.")
"""
_LEAST = """\
# The least that each agent can have. If no bundle will do for her, any number serves.
passing = {i: [S for S in subsets(EVERYTHING) if hopeful({i: S})] for i in AGENTS}
least = {i: min((v(i, S) for S in passing[i]), default=0) for i in AGENTS}"""
_HOPEFUL = '''\
def hopeful(X):
    """Whether the bundles dealt so far pass. Later bundles can only add to the comparisons."""
    return {test}
'''
_LOTTERY = """\
# {step}. The lottery is over admissible allocations, and its alpha is at least LOWER.
require(all(p >= 0 for p, _ in LOTTERY), "a probability is negative")
require(sum(p for p, _ in LOTTERY) == 1, "the probabilities do not sum to 1")
owns, others = Counter(), Counter()
for p, lists in LOTTERY:
    X = allocation(lists)
    require({test}, lists, "is not admissible")
    for who, own, other in {target}(X):
        owns[who] += p * own
        others[who] += p * other
expected = [(who, owns[who], others[who]) for who in owns]
print("The lottery's comparisons in expectation for each {who}, from the one that binds:")
show(expected)
require(factor(expected) >= LOWER, "its alpha", factor(expected), "is below", LOWER)
"""
_AT_MOST = """\
# {step}. No lottery has an alpha above UPPER. Add up the comparisons with the WEIGHTS.
# {sums}
# If every admissible allocation has A <= UPPER * B and B > 0, then so has every lottery, in
# expectation. Then its comparisons cannot all have a ratio above UPPER.
"""
_BELOW = """\
# {step}. No lottery's alpha reaches UPPER. Add up the comparisons with the WEIGHTS.
# {sums}
# If every admissible allocation has A < UPPER * B, then so has every lottery, in expectation.
# Then its comparisons cannot all have a ratio of UPPER or more.
"""
_MIXED = """\
# With goods and chores together, these sums can show only that alpha < 1.
require({test}, "weights cannot show this bound")
"""
_WEIGHTS = """\
require(all(y >= 0 for y in WEIGHTS.values()), "a weight is negative")
{code}table = []
for X in filter(admissible, {allocations}):
    sides = {{who: {sides} for who, own, other in {target}(X)}}
    A, B = (sum(y * sides[who][k] for who, y in WEIGHTS.items()) for k in (0, 1))
    require({test}, "the weights fail on", written(X))
    table.append((UPPER * B - A, f"  A = {{{A}}}, B = {{{B}}} in {{written(X)}}"))
print(f"The weights hold on all {{len(table):,}} admissible allocations. The closest are:")
print(*(line for _, line in sorted(table)[:12]), sep="\\n")
"""


class Steps:
    """The steps for one claim: their `code`, and the `evidence` that it reads, by name."""

    def __init__(self, claim: ProofClaim, tools: Tools, data: Data) -> None:
        self._claim, self._tools, self._data = claim, tools, data
        self._promise, self._count = claim.promise, 0
        self.evidence: dict[str, str] = {}
        self.code = list(self._all())

    def _all(self) -> Iterator[str]:
        promise, stated = self._promise, self._claim.stated
        yield self._premises()
        if "none is admissible" in stated:
            yield from self._unmet(promise, "admissible")
        for count, (name, best) in enumerate(stated.get("best factors", {}).items(), 1):
            if best is None:
                yield from self._unmet(promise.at(name, Fraction(0)), "keeps_the_rest")
            else:
                yield from self._best_factor(name, best, words.tag(count))
        if "lottery" in stated or "weights" in stated:
            yield self._function("admissible", promise)
        if "lottery" in stated:
            yield self._lottery()
        if "weights" in stated:
            yield self._weights()
        if promise.among is not None:  # last, so that a long list does not hide the claim's figures
            among = (named(self._claim.instance, x) for x in promise.among)
            self._state("AMONG", list(map(self._data.allocation, among)))

    def _state(self, name: str, data: Any, comment: str = "") -> None:
        self.evidence[name] = assignment(name, data, comment)

    def _step(self) -> int:
        self._count += 1
        return self._count

    def _premises(self) -> str:
        """The definitions suppose a kind of instance, so a reader's edit must not leave it."""
        claim, tools = self._claim, self._tools
        signs = "" if tools.is_mixed else f" and all(x {'<>'[tools.has_goods]}= 0 for x in row)"
        lines = [f"# {self._step()}. The instance is of the kind that the claim says."]
        lines += [
            x.format(signs=signs) for name, x in _PREMISES.items() if name in self._data.pieces
        ]
        if tools.is_weighted:
            lines.append('require(min(w.values()) > 0, "an entitlement is not positive")')
        known = {valuation.known_class or "monotone" for valuation in claim.instance.valuations}
        if max(map(CLASSES.index, known)) > CLASSES.index(claim.value_class):
            lines.append(_IN_CLASS.format(name=claim.value_class, sign="-" * tools.has_chores))
        return "\n".join(lines)

    # Conditions

    def _call(self, name: str) -> str:
        method, arguments = recipe(name)
        written = (x if isinstance(x, str) else literal(x) for x in arguments)
        return f"{method}({', '.join(['X', *written])})"

    def _notion_tests(self, promise: Promise, *, on_deals: bool = False) -> Iterator[str]:
        """The test of each notion, the cheapest first. `on_deals` keeps those that may prune."""
        rank = {name: k for k, name in enumerate(_NOTIONS)}
        for name, least in sorted(promise.factors, key=lambda pair: rank.get(pair[0], 0)):
            if not on_deals or _prunes(name):
                call = self._call(name)
                yield call if is_yes_or_no(name) else f"factor({call}) >= {literal(least)}"

    def _tests(self, promise: Promise) -> list[str]:
        """All that makes an allocation admissible, but for its being listed."""
        tests = []
        if self._claim.must_be_feasible:
            tests += ["keeps_constraints(X)"] * self._tools.has_constraints + ["not wastes(X)"]
        elif not self._tools.is_complete and (promise.among is None or promise.max_unallocated):
            tests.append(f"len(EVERYTHING) - len(held(X, X)) <= {promise.max_unallocated}")
        return [*tests, *self._notion_tests(promise)]

    def _about(self, promise: Promise) -> str:
        about = ["feasible"] * self._claim.must_be_feasible + [conditions(promise)]
        return " and ".join(filter(None, about)) or "allowed"

    def _function(self, name: str, promise: Promise) -> str:
        said, test = self._about(promise), _joined(self._tests(promise))
        return f'def {name}(X):\n    """Whether the allocation is {said}."""\n    return {test}'

    def _listed(self) -> list[str]:
        """The further test of an allocation that the evidence gives, if it must be a listed one."""
        return [] if self._promise.among is None else ["X in map(allocation, AMONG)"]

    # Searches

    def _search(self, promise: Promise, above: tuple[str, str] | None = None) -> tuple[str, str]:
        """Some code to prepare a search, and the allocations that it goes through.

        They include all that keep the promise and have a notion's factor `above` a number's name.
        """
        tools = self._tools
        if promise.among is not None:
            return "", "map(allocation, AMONG)"
        levels = {name: literal(least) for name, least in promise.factors}
        tests = list(self._notion_tests(promise, on_deals=True))
        if above and _prunes(above[0]):
            levels[above[0]] = above[1]
            tests.append(f"factor({self._call(above[0])}) > {above[1]}")
        if self._claim.must_be_feasible and tools.has_constraints:
            tests.insert(0, "not any(breach(i, X[i]) for i in X)")
        is_pruned = tools.is_large and bool(tests)
        code = _HOPEFUL.format(test=_joined(tests)) + "\n\n" if is_pruned else ""
        way = "deals({}, hopeful, {{}})" if is_pruned else "divisions({}, AGENTS)"
        if not tools.is_complete:
            return code, f"(X for S in subsets(EVERYTHING) for X in {way.format('S')})"
        if is_pruned and tools.is_vast and tools.is_additive and (least := self._least(levels)):
            return f"{code}{least}\n", "search(hopeful, least)"
        return code, way.format("EVERYTHING")

    def _least(self, levels: Mapping[str, str]) -> str | None:
        """Code for a value that each agent must have, where a notion gives one."""
        if not levels.keys().isdisjoint(_OF_ONE):
            return _LEAST
        tools, floors = self._tools, [levels[name] for name in _HAVE_A_FLOOR if name in levels]
        if floors and not (tools.has_chores or tools.is_weighted):
            return f"least = {{i: floor(i, {floors[0]}) for i in AGENTS}}"
        return None

    def _unmet(self, promise: Promise, function: str) -> Iterator[str]:
        yield self._function(function, promise)
        fault = f"is {self._about(promise)}"
        yield self._none([f"{function}(X)"], fault, *self._search(promise))

    def _none(self, tests: list[str], fault: str, code: str, allocations: str) -> str:
        """The step which shows that none of the allocations passes all the tests."""
        test = tests[0] if len(tests) == 1 else f"({' and '.join(tests)})"
        return _NONE.format(
            step=self._step(),
            fault=fault,
            code=code,
            allocations=allocations,
            test=test.replace(" > ", " <= ")
            if len(tests) == 1 and " > " in test
            else f"not {test}",
            tried="left after pruning" if code else "in all",
        )

    def _best_factor(self, name: str, best: Mapping[str, Any], tag: str) -> Iterator[str]:
        """Under the other requirements, one allocation has the factor, and none has more."""
        rest, call = self._promise.at(name, Fraction(0)), self._call(name)
        has_rest = bool(self._tests(rest))
        if has_rest:
            yield self._function("keeps_the_rest", rest)
        blanks = {"notion": label(name), "call": call, "tag": tag, "fits": ""}
        if tests := [*self._listed(), *["keeps_the_rest(X)"] * has_rest]:
            blanks["fits"] = f'require({" and ".join(tests)}, "it fails the other conditions")\n'
        if is_yes_or_no(name):
            if best["factor"]:
                blanks["fits"] += 'require(False, "this factor can only be 0 or 1")\n'
            yield _KEEPS_THE_REST.format(step=self._step(), **blanks)
            tests, fault = ["keeps_the_rest(X)"] * has_rest + [call], f"is {label(name)}"
        else:
            about = f"The best {label(name)} factor, and an allocation that has it."
            self._state(f"BEST_FACTOR{tag}", best["factor"], about)
            required = literal(self._promise.factor(name))
            blanks["who"] = _WHO.get(recipe(name)[0], "(i, j)")
            yield _HAS_THE_FACTOR.format(step=self._step(), required=required, **blanks)
            if name == "mms" and not (self._tools.is_large or self._tools.is_weighted):
                yield _PARTITIONS
            tests = [f"factor({call}) > BEST_FACTOR{tag}"] + ["keeps_the_rest(X)"] * has_rest
            fault = f"has a greater {label(name)} factor"
        self._state(f"BEST_ALLOCATION{tag}", self._data.allocation(best["reached by"]))
        if has_rest:
            fault = f"that is {self._about(rest)} {fault}"
        yield self._none(tests, fault, *self._search(rest, (name, f"BEST_FACTOR{tag}")))

    # Lotteries

    def _lottery(self) -> str:
        stated = self._claim.stated
        about = (
            "A lower bound on alpha, and a lottery that reaches it: probabilities and allocations."
        )
        self._state("LOWER", stated["alpha is at least"], about)
        self._state("LOTTERY", [(p, self._data.allocation(x)) for p, x in stated["lottery"]])
        test = " and ".join([*self._listed(), "admissible(X)"])
        target = _TARGETS[self._claim.target]
        who = _WHO.get(target, "(i, j)")
        return _LOTTERY.format(step=self._step(), test=test, target=target, who=who)

    def _weights(self) -> str:
        tools, stated, target = self._tools, self._claim.stated, _TARGETS[self._claim.target]
        is_strict = "alpha is below" in stated
        about = "An upper bound on alpha, and the weights on the comparisons that prove it."
        self._state("UPPER", stated["alpha is below" if is_strict else "alpha is at most"], about)
        self._state("WEIGHTS", {self._data.row(key): y for key, y in stated["weights"].items()})
        sides = "(own, other)"
        sums = "A is the weighted sum of the own sides, and B that of the other sides."
        if not tools.has_goods:
            sides = "(-other, -own)"
            sums = "A is the weighted sum of the other sides' costs, and B that of the own sides'."
        elif tools.is_mixed and target == "sd_ef":
            sides += " if who[2] > 0 else (-other, -own)"
            sums += "\n# For t < 0 the two sides change places and signs, as they do in the ratio."
        opening = (_BELOW if is_strict else _AT_MOST).format(step=self._step(), sums=sums)
        if tools.is_mixed and target != "sd_ef":
            opening += _MIXED.format(test="UPPER == 1" if is_strict else False)
        code, allocations = self._search(self._promise)
        return opening + _WEIGHTS.format(
            code=code,
            allocations=allocations,
            sides=sides,
            target=target,
            test="A < UPPER * B" if is_strict else "A <= UPPER * B and B > 0",
            A="rounded(A)" if tools.has_long_numbers else "A",
            B="rounded(B)" if tools.has_long_numbers else "B",
        )


def _prunes(name: str) -> bool:
    return name.partition("(")[0] in (*_OF_ONE, *_OF_SEVERAL)


def _joined(tests: list[str]) -> str:
    """The tests as one expression, to follow `return`."""
    if len(line := " and ".join(tests) or "True") < 85:
        return line
    return "(\n        " + "\n        and ".join(tests) + "\n    )"
