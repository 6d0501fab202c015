"""A lottery under a stronger promise serves a weaker one, but proves nothing against it."""

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

import fairaudit
from fairaudit.instances import generate
from tests.conftest import examples
from tests.optimum.test_welfare import best_by


@pytest.mark.parametrize("name", ["eefx", "pmms", "eef1", "m1s", "gmms", "propavg"])
def test_a_weaker_promise_is_settled_and_verified(name):
    instance = generate("uniform", 5, 18)
    result = fairaudit.best(instance, require=name, then="none")
    assert (result.status, result.method) == ("optimal", "stronger-promise")
    assert dict(result.require) == {name: 1}
    assert fairaudit.verify(instance, result).valid


def test_welfare_rises_but_takes_no_bound_from_the_stronger_promise():
    instance = generate("uniform", 3, 8)
    first, default, most = (
        fairaudit.best(instance, require="eef1", then=then) for then in ("none", None, "relative")
    )
    assert default.method == "stronger-promise" and default.lottery != first.lottery
    assert default.welfare.value <= most.welfare.value <= default.welfare.upper
    assert most.then.proven and fairaudit.verify(instance, default).valid


@settings(max_examples=examples(25))
@given(
    st.lists(st.lists(st.integers(0, 9), min_size=3, max_size=3), min_size=2, max_size=3),
    st.sampled_from(["pmms", "eefx", "eef1", "gmms", "mxs"]),
    st.integers(0, 3),
)
@example([[1, 0, 0]] * 3, "pmms", 3)  # only leaving everything out is envy-free
def test_on_small_instances_the_default_is_the_optimum(full_work, values, name, left_out):
    listed, searched = (
        best_by(route, values, require=name, max_unallocated=left_out)
        for route in ("exhaustive", "column-generation")
    )
    assume(listed.lottery and listed.alpha.lower == 1)
    assert searched.welfare.value == searched.welfare.upper == listed.welfare.value


@pytest.mark.parametrize(("first", "searches"), [(1000, 2), (5, 1)])
def test_a_large_weaker_promise_is_searched_only_if_much_is_left_to_gain(caplog, first, searches):
    values = [[first, *row] for row in np.random.default_rng(0).integers(1, 20, (3, 13)).tolist()]
    with caplog.at_level("INFO", "fairaudit"):
        result = fairaudit.best(values, require="pmms", max_unallocated=1)
    assert result.method == "stronger-promise"
    assert caplog.text.count("welfare by column-generation") == searches


def test_the_search_goes_on_where_the_stronger_promise_cannot_be_kept():
    instance = [[50, 1, 2, 3, 4, 5, 6], [60, 6, 5, 4, 3, 2, 1], [70, 1, 3, 5, 6, 4, 2]]
    assert fairaudit.best(instance, require="ef").status == "infeasible"
    result = fairaudit.best(instance, require="gmms", then="none")
    assert (result.status, result.method) == ("optimal", "column-generation")
    assert fairaudit.verify(instance, result).valid
