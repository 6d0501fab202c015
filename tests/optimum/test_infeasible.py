"""Best factors, against brute force and against forgeries."""

import html
import re
from fractions import Fraction

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import fairaudit
from fairaudit._optimum import routes
from tests.conftest import examples
from tests.oracles.promises import Promises, splits
from tests.verify.test_promises import problems

FEIGE = [
    [1, 16, 23, 26, 4, 10, 12, 19, 9],
    [1, 16, 22, 26, 4, 9, 13, 20, 9],
    [1, 15, 23, 25, 4, 10, 13, 20, 9],
]


def test_the_pair_that_binds_is_named_in_every_form(tmp_path):
    result = fairaudit.best([[1, 2], [1, 3]], require="ef")
    texts = [str(result)]
    for name in ("result.html", "result.tex"):
        result.save(tmp_path / name)
        texts.append((tmp_path / name).read_text())
    for text in texts:
        said = " ".join(html.unescape(text).split())
        assert re.search(r"EF factor \S*1/2\S* \(0.5\): \w+ 1 values \w+ 2's \w+ at 2,", said)


@settings(max_examples=examples(25))
@given(problems(agents=(2, 3), goods=(1, 4)), st.booleans(), st.data())
def test_best_factors_are_those_of_brute_force(problem, compiled, data):
    instance, brute = problem
    require = {data.draw(st.sampled_from(["ef", "prop", "eqx"]))}
    require |= data.draw(st.sets(st.sampled_from(brute.notions()), max_size=2))
    with pytest.MonkeyPatch.context() as patch:
        if compiled:
            patch.setattr(routes.solve, "__defaults__", (routes.BULK_ROUTES,))
        result = fairaudit.best(instance, require=sorted(require), efx=brute.efx, then="none")
    assume(result.status == "infeasible")
    assert result.best_factors_proven
    assert set(result.best_factors) == set(result.clash)
    every = list(splits(brute.items, brute.agents))
    for name, factor in result.best_factors.items():
        kept = [x for x in every if all(brute.factor(o, x) == 1 for o in require - {name})]
        assert factor == max((brute.factor(name, x) for x in kept), default=None)
        if reaching := result.best_allocations[name]:
            assert brute.factor(name, {a: frozenset(x) for a, x in reaching.items()}) == factor
    assert fairaudit.verify(instance, result).valid
    for name, factor in result.best_factors.items():
        for forged in {
            None,
            Fraction(0),
            (factor or 0) * Fraction(999, 1000),
            ((factor or 0) + 1) / Fraction(2),
        } - {factor}:
            stated = result.to_dict() | {"best_allocations": None}
            stated["best_factors"][name] = forged
            stated["best_beta"] = stated["best_factors"].get("efx")
            assert not fairaudit.verify(instance, stated).valid


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"best_factors": {"mms": "38/40"}}, "MMS factor above"),
        ({"best_factors": {"mms": "79/80"}}, "does not reach"),
        ({"best_factors": {"mms": "1"}}, "not below"),
        ({"best_factors": {}}, "just the notions of the clash"),
        ({"best_allocations": {"mms": {"1": [], "2": [], "3": []}}}, "does not reach"),
    ],
)
def test_a_forged_factor_is_rejected(change, reason):
    result = fairaudit.best(FEIGE, require="mms")
    assert result.best_factors == {"mms": Fraction(39, 40)}
    assert reason in fairaudit.verify(FEIGE, result.to_dict() | change).reason


@pytest.mark.parametrize(("factor", "holds"), [("39/40", True), ("0.97", False), (None, False)])
def test_a_claim_may_state_the_best_factor(factor, holds):
    assert fairaudit.claims({"instance": FEIGE, "best_factors": {"mms": factor}}).passed is holds


@settings(max_examples=examples(15))
@given(st.sampled_from(["ef", "efx", "prop", "pmms"]), st.data())
def test_many_identical_goods_are_dealt_without_losing_an_allocation(name, data):
    pairs = st.tuples(st.integers(0, 9), st.integers(1, 9))
    first, second = data.draw(pairs), data.draw(pairs)
    rows = [first, data.draw(st.sampled_from([first, second]))]
    items = list("abcdefg")
    values = {
        f"p{i}": dict(zip(items, [a] * 2 + [b] * 5, strict=True)) for i, (a, b) in enumerate(rows)
    }
    instance = {"items": items, "valuations": values}
    brute = Promises(instance)
    best = max(brute.factor(name, x) for x in splits(items, brute.agents))
    for level in {best, (best + 1) / 2} - {0}:
        stated = brute.header(
            {name: level}, status="infeasible", best_beta=None, best_beta_proven=False
        )
        assert fairaudit.verify(instance, stated).valid == (level > best)


def test_hunt_lowers_the_best_factor():
    start = [[5, 4, 3], [5, 4, 3]]  # the best EF factor is 5/7
    [find] = fairaudit.hunt(
        start=start, value_class="additive", require="ef", steps=25, runs=1
    ).finds
    assert find.verified
    assert find.proof.best_factors["ef"] < Fraction(5, 7)


def test_rules_are_not_blamed_where_the_promise_ignores_them():
    # Two people with room for one chore each cannot do three, but `feasible` is not asked for.
    content = {"valuations": [[-1, -1, -1]] * 2, "agent_capacities": 1}
    result = fairaudit.best(content, require="ef")
    assert (result.status, result.reason) == ("infeasible", None)
    assert result.best_factors == {"ef": Fraction(1, 2)}
    assert fairaudit.verify(content, result).valid
