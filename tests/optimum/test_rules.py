"""`best`, `enumerate` and `verify` keep the rules, and agree with brute force."""

from fractions import Fraction
from functools import partial
from typing import get_args
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fairaudit
from fairaudit._model import rules
from fairaudit._model.arguments import Algorithm
from fairaudit._optimum import routes
from tests.conftest import examples
from tests.oracles.rules import Rules, contents

REQUIRED = st.sampled_from([[], ["ef1"], ["efx"], ["prop1"], ["ef1", "prop"], ["pareto"]])


def agrees(content, require, brute=None, **options):
    brute = brute or Rules(content)
    admissible = brute.admissible(require)
    result = fairaudit.best(content, 0, require=require, feasible=True, **options)
    assert (result.status == "infeasible") == (not admissible)
    assert (result.reason is None) == bool(brute.kept())
    assert all(dict(entry.allocation) in admissible for entry in result.lottery)
    if admissible and result.setting == "mixed":
        assert (result.alpha.lower == 1) == brute.reaches(admissible, 1)
    elif admissible:
        assert result.status == "optimal"
        above = result.alpha.upper + Fraction(1, 10**4)
        assert above > 1 or not brute.reaches(admissible, above)
    verdict = fairaudit.verify(content, result.to_dict())
    assert verdict.valid, verdict.reason


def without(*skipped):
    """`best` with some of its routes left out, so that a later one must answer."""
    table = [route for route in routes.ROUTES if route.name not in skipped]
    return mock.patch.object(routes, "solve", partial(routes.solve, routes=table))


@pytest.mark.parametrize(
    "skipped",
    [(), ("exhaustive",), ("exhaustive", "shortage", "assignment", "integer-program")],
    ids=["listing", "beyond-listing", "column-generation"],
)
@settings(max_examples=examples(40))
@given(contents(most_goods=5), REQUIRED, st.booleans(), st.sampled_from(["none", None]))
def test_best_agrees_with_brute_force(skipped, content, require, is_one_each, then):
    if is_one_each:
        content["agent_capacities"] = dict.fromkeys(content["valuations"], 1)
    with without(*skipped):
        agrees(content, require, then=then)


@settings(max_examples=examples(40))
@given(contents(most_goods=5), REQUIRED)
def test_enumerate_and_frontier_agree_with_brute_force(content, require):
    brute, options = Rules(content), {"require": require, "feasible": True}
    admissible = brute.admissible(require)
    listed = list(map(dict, fairaudit.enumerate(content, 0, **options)))
    assert sorted(listed, key=str) == sorted(admissible, key=str)
    if "efx" not in require:
        steps = fairaudit.frontier(content, **options).steps
        factors = [brute.factor("efx", x) for x in admissible]
        assert [step.beta for step in steps[-1:]] == sorted(factors)[-1:]


class WithGroupMinimums(Rules):
    def broken(self, x):
        given = [self.content["item_groups"].get(item) for bundle in x.values() for item in bundle]
        short = {group for group in self.content["item_groups"].values() if given.count(group) < 2}
        return super().broken(x) | {("group_minimums", group) for group in short}


@pytest.mark.parametrize("skipped", [(), ("exhaustive",)])
@settings(max_examples=examples(20))
@given(contents(agents=(2, 3), most_goods=5), REQUIRED)
def test_a_new_rule_needs_only_its_definition(skipped, content, require):
    def at_least_two(stated, scope):
        groups = stated["item_groups"]
        for name in sorted(set(groups.values())):
            kinds = scope.kinds_named(*(item for item in groups if groups[item] == name))
            yield rules.CountRule("group_minimums", name, name, None, kinds, 2)

    content |= {
        "item_groups": dict.fromkeys(content["items"][:3], "u"),
        "group_capacities": {"u": 3},
    }
    definitions = (*rules._DEFINITIONS, at_least_two)
    with without(*skipped), mock.patch.object(rules, "_DEFINITIONS", definitions):
        agrees(content, require, WithGroupMinimums(content), then="none")


def labs(people, **keys):
    return {"valuations": {name: {"lab1": 3, "lab2": 2, "lab3": 1} for name in people}, **keys}


ONE_EACH = {"agent_capacities": 1, "item_capacities": 3}
LABS = ["lab1", "lab2", "lab3"]


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (
            labs("ABCD", **ONE_EACH, item_minimums=[2, 2, 1]),
            "lab1, lab2 and lab3 need 5 people in all, and only 4 can take them, given the "
            "capacities of A, B, C and D.",
        ),
        (
            labs("AB", **ONE_EACH, item_minimums={"lab3": 1}, agent_conflicts=[["lab3"]] * 2),
            "lab3 needs 1 person, and none can take it, given who is barred from what.",
        ),
        (
            labs("AB", item_capacities=[1, 0, 1], item_minimums=1),
            "lab2 needs 1 place filled, and none can be filled, given that there are no copies.",
        ),
        (
            labs("AB", agent_minimums=2),
            "A and B need 4 items in all, and can get only 3, given the number of copies of lab1, "
            "lab2 and lab3.",
        ),
        (
            labs("ABC", **ONE_EACH, agent_minimums=1, item_groups="Ng", group_capacities=2),
            "A, B and C need 3 items in all, and can get only 2, given the capacity of group Ng.",
        ),
        (
            labs("ABC", **ONE_EACH, item_minimums=1, item_groups="Ng", group_capacities=2),
            "need 3 people in all, and only 2 can take them, given the capacity of group Ng.",
        ),
        (
            {"valuations": {"A": {"lab1": -1}, "B": {"lab1": -2}}, "item_capacities": 3},
            "lab1 needs 3 places filled, and only 2 can be filled, given that nobody takes an "
            "item twice.",
        ),
        (
            labs("AB", agent_minimums={"B": 2}, item_conflicts=[["lab2", "lab3"], ["lab3"], []]),
            "Within the numbers of copies and the conflicts, this rule cannot be kept: B needs at "
            "least 2 items.",
        ),
        (
            labs("AB", **ONE_EACH, agent_minimums=1, item_minimums=3, optional_items=LABS),
            "A needs 1 item, and can get none, given that lab1, lab2 and lab3 can never reach "
            "their minimums.",
        ),
        (
            labs("AB", item_capacities=2, item_groups="Ng", group_capacities=1)
            | {"item_minimums": {"lab1": 1}, "agent_minimums": {"B": 1}}
            | {"agent_conflicts": {"B": ["lab1"]}},
            "B needs at least 1 item; lab1 needs at least 1 person; group Ng can take at most 1 "
            "person.",
        ),
        (
            labs("ABCD", **ONE_EACH, agent_minimums=1, item_minimums=3, optional_items=LABS),
            "these rules cannot all be kept: each of A, B, C and D needs at least 1 item; each of "
            "lab1, lab2 and lab3 needs at least 3 people to run.",
        ),
    ],
)
def test_the_reason_has_the_names_and_the_counts(content, reason):
    result = fairaudit.best(content, require="ef1", feasible=True)
    assert (result.status, result.clash) == ("infeasible", ())
    assert result.reason.endswith(reason)
    assert result.reason in " ".join(str(result).split())
    assert fairaudit.verify(content, result).valid


def test_a_shortage_is_found_and_verified_at_size():
    values = np.random.default_rng(0).integers(1, 10, (600, 40))
    options = {"capacity": 1, "copies": 20, "min_copies": 16}
    result = fairaudit.best(values, require="ef1", **options)
    assert result.method == "shortage"
    assert result.shortage.needed > result.shortage.available == 600
    assert fairaudit.verify(values, result, **options).valid


@pytest.mark.parametrize("key", ["agent_minimums", "item_minimums", "group_capacities"])
def test_an_algorithm_refuses_a_rule_by_name(key):
    content = labs("ABC", **ONE_EACH, item_groups="Ng") | {"group_capacities": 9, key: 1}
    for algorithm in get_args(Algorithm):
        with pytest.raises(fairaudit.InputError, match=f"cannot keep {key}|exactly 2 agents"):
            fairaudit.allocate(content, algorithm)
    with pytest.raises(fairaudit.InputError, match=f"eating cannot keep {key}"):
        fairaudit.eating_matrix(content)
