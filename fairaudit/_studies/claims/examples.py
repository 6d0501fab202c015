"""The paper's examples of algorithms that do badly."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from fairaudit import instances
from fairaudit._algorithms.allocate import allocate
from fairaudit._audit.audit import audit
from fairaudit._model.numbers import decimal, text
from fairaudit._studies.claims.finding import ON_INSTANCE, Claim, Series


def _alpha(instance: Any, algorithm: str = "fair-envy-cycles", unenvied: str = "first") -> Fraction:
    return allocate(instance, algorithm, lottery=True, unenvied=unenvied).alpha or Fraction(0)


def _eager() -> Claim:
    terms = {
        f"n={n}, ε=1/n³": _alpha(instances.eager_cycles(n, Fraction(1, n**3)), "eager-envy-cycles")
        for n in (5, 10, 20, 40)
    }
    series = Series("α of eager-envy-cycles", 0, terms)
    computed = f"α = {decimal(min(terms.values()), 4)} at n=40"
    stated = "trading eagerly gives no ex-ante bound"
    return Claim("ex:detcycles", stated, computed, ON_INSTANCE, series.converges, [series])


def _tight() -> Claim:
    small = instances.tight_analysis(10, 1, "1/10000")
    last, first = _alpha(small, unenvied="last"), _alpha(small, unenvied="first")
    uniform = {
        f"n={2**k}, k={k}, ε=1e-6": _alpha(
            instances.tight_analysis(2**k, k, "1e-6"), unenvied="uniform"
        )
        for k in (3, 4, 5, 6, 7)
    }
    by_epsilon = {
        f"n=10, k=1, ε=1e-{d}": _alpha(instances.tight_analysis(10, 1, f"1e-{d}"), unenvied="last")
        for d in range(1, 6)
    }
    series = [Series("α, last unenvied", 0.5, by_epsilon), Series("α, uniform", 0.5, uniform)]
    at_32 = uniform["n=32, k=5, ε=1e-6"]
    return Claim(
        "ex:tight_analysis",
        "α tends to 1/2; at n=10 last gives 10006/20001, first 90009/100000; at n=32 uniform "
        "0.57400",
        f"last {text(last)}, first {text(first)}, uniform {float(at_32):.5f}",
        ON_INSTANCE,
        (last, first) == (Fraction(10006, 20001), Fraction(90009, 100000))
        and round(at_32, 5) == Fraction("0.574")
        and all(each.converges for each in series),
        series,
    )


def _ps_lottery() -> Claim:
    runs = {
        f"ε=1e-{d}": allocate(instances.ef1_not_efx(f"1e-{d}"), "ps-lottery", lottery=True)
        for d in range(4)
    }
    series = Series("EFX factor", 0, {name: run.efx_factor for name, run in runs.items()})
    alpha, ef1 = min(r.alpha or 0 for r in runs.values()), min(r.ef1_factor for r in runs.values())
    return Claim(
        "ex:EF1notEFX",
        "the PS-Lottery is ex-ante EF and EF1, with no EFX bound",
        f"α {text(alpha)}, EF1 {text(ef1)}, EFX {text(min(series.terms.values()))} at ε=1e-3",
        ON_INSTANCE,
        alpha == ef1 == 1 and series.converges,
        [series],
    )


def _serial_dictatorship() -> Claim:
    name, small = "random-serial-dictatorship", instances.serial_dictatorship_bound(7, 2, "1/100")
    expected = audit(small, allocate(small, name, lottery=True)).expected_values["1"]
    sizes = {n: math.floor(n * (math.sqrt(2) - 1)) for n in (7, 12, 25, 50, 100)}
    terms = {
        f"n={n}, k={k}, ε=1/n²": _alpha(
            instances.serial_dictatorship_bound(n, k, Fraction(1, n * n)), name
        )
        for n, k in sizes.items()
    }
    series = Series("α", 1 / math.sqrt(2), terms)
    return Claim(
        "prop:upper-bound-rrr",
        "α tends to 1/√2 (0.707107); at n=7 agent 1 expects 907/1400, and 6/7 for agent 2",
        f"{text(expected['1'])} and {text(expected['2'])}; α = {decimal(min(terms.values()))} at "
        "n=100",
        ON_INSTANCE,
        (expected["1"], expected["2"]) == (Fraction(907, 1400), Fraction(6, 7))
        and series.converges,
        [series],
    )


def example_claims() -> Iterator[Claim]:
    yield from (check() for check in (_eager, _tight, _ps_lottery, _serial_dictatorship))
