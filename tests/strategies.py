"""Small instances with many ties and zeros."""

from fractions import Fraction
from itertools import combinations

from hypothesis import strategies as st

SUBADDITIVE = ("additive", "budget-additive", "unit-demand", "xos", "coverage", "subadditive")
EVERY_KIND = (*SUBADDITIVE, "monotone")
SMALL = st.sampled_from([0, 0, 1, 1, 2, 3, 5, 8, 13, "1/3", 0.1])
EXTREME = st.sampled_from([0, 1, 2, 10**20, 10**20 + 1, 2 * 10**20, 2**70, "1e-20", "1e-400"])
BETAS = st.sampled_from([1, 1, 1, "1/2", "2/3", 0.9, 0])
RULES = st.fixed_dictionaries(
    {
        "beta": BETAS,
        "ef1": st.booleans(),
        "efx": st.sampled_from(["any", "any", "positive"]),
        "max_unallocated": st.sampled_from([0, 0, 0, 1, 2]),
    }
)


@st.composite
def tables(draw, goods, subadditive, numbers):
    values = {frozenset(): Fraction(0)}
    for size in range(1, len(goods) + 1):
        for bundle in map(frozenset, combinations(goods, size)):
            value = max(values[bundle - {good}] for good in bundle) + Fraction(str(draw(numbers)))
            if subadditive:
                parts = [part for part in values if part and part < bundle]
                value = min([value, *(values[part] + values[bundle - part] for part in parts)])
            values[bundle] = value
    bundles = [{"items": sorted(b), "value": str(v)} for b, v in values.items() if b]
    return {"type": "table", "bundles": bundles}


@st.composite
def valuations(draw, goods, kinds, numbers):
    row = st.fixed_dictionaries(dict.fromkeys(goods, numbers))
    match kind := draw(st.sampled_from(kinds)):
        case "additive":
            return draw(row)
        case "budget-additive":
            return {"type": kind, "values": draw(row), "budget": draw(numbers)}
        case "unit-demand":
            return {"type": kind, "values": draw(row)}
        case "xos":
            return {"type": kind, "clauses": draw(st.lists(row, max_size=3))}
        case "coverage":
            covers = st.fixed_dictionaries(dict.fromkeys(goods, st.lists(st.sampled_from("wxyz"))))
            return {
                "type": kind,
                "weights": {e: draw(numbers) for e in "wxyz"},
                "covers": draw(covers),
            }
    return draw(tables(goods, kind == "subadditive", numbers))


@st.composite
def instances(draw, kinds=EVERY_KIND, agents=(1, 3), goods=(0, 5), numbers=SMALL):
    items = list("abcdefghij"[: draw(st.integers(*goods))])
    specs = []
    for _ in range(draw(st.integers(*agents))):
        twin = specs and draw(st.integers(0, 5)) == 5
        specs.append(specs[-1] if twin else draw(valuations(items, kinds, numbers)))
    return {"items": items, "valuations": {f"p{k}": spec for k, spec in enumerate(specs)}}


def any_instances(**settings):
    """All-additive instances take their own fast paths, so they get half of the examples."""
    return instances(**settings) | instances(kinds=("additive",), **settings)


@st.composite
def lotteries(draw, instance, most=4):
    agents, items = list(instance["valuations"]), instance["items"]
    weights = draw(st.lists(st.integers(1, 5), min_size=1, max_size=most))
    lottery = []
    for weight in weights:
        owners = {good: draw(st.sampled_from([*agents, *agents, None])) for good in items}
        allocation = {agent: [g for g in items if owners[g] == agent] for agent in agents}
        lottery.append((Fraction(weight, sum(weights)), allocation))
    return lottery
