"""Totals, seats and other lines that people keep in the same table as the values."""

import csv
import io
import random
import warnings
from fractions import Fraction

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fairaudit import FairauditWarning, read_instance

PEOPLE, GOODS = ["Eve", "Fay", "Gus"], ["canoe", "tent", "stove", "lamp"]
VALUES = [[61, 25, 14, 37], [30, 43, 32, 8], [12, 77, 5, 20]]


def text(rows):
    csv.writer(out := io.StringIO()).writerows(rows)
    return out.getvalue()


def read(source, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        instance = read_instance(source, **options)
    return instance, "\n".join(str(warning.message) for warning in caught)


def matrix(instance):
    return [[instance.value(a, [g]) for g in instance.items] for a in instance.agents]


FORMULAS = {
    "sum": lambda line, others: sum(line),
    "mean": lambda line, others: round(sum(line) / len(line), 2),
    "share": lambda line, others: round(sum(line) / others, 1),
    "greatest": lambda line, others: max(line),
}


@pytest.mark.parametrize("transpose", [False, True])
@pytest.mark.parametrize("is_first", [False, True])
@pytest.mark.parametrize(
    ("columns", "rows"),
    [
        ({"Łącznie": "sum"}, {}),
        ({}, {"Yhteensä": "sum"}),
        ({"Keskiarvo": "mean"}, {}),
        ({}, {"Keskiarvo": "mean"}),
        ({"Due": "share"}, {}),
        ({"Total": "sum", "Fair share": "share"}, {}),
        ({"Spent": "sum", "Due": "share", "Max": "greatest"}, {"Bids": "sum", "Typical": "mean"}),
        ({"Mean": "mean", "Total": "sum"}, {"Highest": "greatest"}),
        ({}, {"": "sum"}),
    ],
)
def test_summaries_are_skipped_whatever_they_are_called(columns, rows, is_first, transpose, file):
    def joined(data, more):
        return [*more[::-1], *data] if is_first else [*data, *more]

    body = [joined(row, [FORMULAS[f](row, 3) for f in columns.values()]) for row in VALUES]
    below = [[FORMULAS[f](line, 4) for line in zip(*body, strict=True)] for f in rows.values()]
    lines = zip(joined(PEOPLE, [*rows]), joined(body, below), strict=True)
    table = [["", *joined(GOODS, [*columns])], *([name, *row] for name, row in lines)]
    path = file("a.csv", text(zip(*table, strict=True) if transpose else table))
    sources = [path] if "" in rows else [path, pd.read_csv(path, index_col=0)]
    for source in sources:
        instance, said = read(source, transpose=transpose)
        assert (instance.agents, instance.items) == (tuple(PEOPLE), tuple(GOODS))
        assert matrix(instance) == VALUES
        assert said.count(": skipped") == said.count("\n") + 1 == len(columns) + len(rows)


@pytest.mark.parametrize("label", ["Total value", "Yhteensä"])
@pytest.mark.parametrize("more", ["", "Fair share,50,50\n", "Half,50,50\n"])
def test_a_total_does_not_fail_proportionality(label, more, file, cli):
    table = f"item,Eve,Fay\ncanoe,60,30\ntent,25,40\nstove,15,30\n{label},100,100\n{more}"
    outcome = file("out.csv", "Eve,canoe\nFay,tent;stove\n")
    run = cli("audit", file("in.csv", table), outcome, "--transpose", "--require", "prop")
    assert run.code == 0
    assert f"skipped {label!r}" in run.err


@pytest.mark.parametrize(
    "table",
    [
        "who,a,b,c,Total\nP,33.3,33.3,33.3,100.0\nQ,16.7,16.7,66.7,100.0\n",
        "who;a;b;c;Ensemble\nP;1,25;2,50;4,10;7,85\nQ;3,15;0,20;1,00;4,35\n",
        "who,a,b,c,Mean\nP,1,1,3,1.66\nQ,2,2,4,2.66\n",
        "who,a,b,Subtotal,c,Subtotal,Total\nP,1,2,3,4,4,7\nQ,2,2,4,1,1,5\n",
        "who,a,b,c,Total,Mean\nP,1,2,6,9,3\nQ,2,2,2,6,2\nTotal,3,4,8,15,\n",
        "who,a,b,c,Total\nP,1,2,6,9\nQ,2,2,2,6\nTotal,3,4,8\n",
        "who,entitlement,a,b,c,Fair share\nP,3,1,2,5,6\nQ,1,2,2,8,3\nTotal,4,3,4,13,9\n",
        "agent,good,value\nP,a,1\nP,b,2\nP,c,4\nP,Total,7\nQ,a,1\nQ,b,1\nQ,c,1\nQ,Total,3\n",
    ],
)
def test_rounded_partial_and_crossing_totals(table, file):
    instance, said = read(file("a.csv", table))
    assert (instance.agents, instance.items) == (("P", "Q"), ("a", "b", "c"))
    assert all(": skipped" in line for line in said.split("\n"))


@pytest.mark.parametrize(
    ("table", "warning"),
    [
        ("who,cup,pot,lamp\nEve,1,2,3\nFay,2,1,3\n", "'lamp' equals the sum of the others"),
        ("who,car,boat,house\nEve,30,20,50\nFay,25,15,40\n", "'house' equals the sum"),
        ("who,cup,pot\nEve,1,2\nFay,2,1\nGus,3,3\n", "'Gus' equals the sum"),
        ("who,car,boat,house\nEve,3137,2011,5148\n", "'house' equals the sum"),
        ("who,g1,g2,g3\nEve,137,211,348\nFay,519,102,621\n", "'g3' equals the sum"),
        (
            "who,cup,pot,Alles\nEve,37,21,99\nFay,52,19,71\nGus,14,63,77\n",
            "most numbers of",
        ),
        ("cup,pot,lamp\n5.5,1,7\n3,4,9\n", "the numbers under 'cup' are read as names"),
        ("who,a,b,c\nEve,1,2,3\nFay,2,1,3\n", ""),
        ("who,cup,pot\nEve,17,23\nFay,17,23\nGus,17,23\n", ""),
        ("who,cup,pot\nEve,1,2\nFay,2,1\nMax,2,2\n", ""),
        ("who,cup,pot,lamp\nEve,1e30,1,1e30\nFay,2e30,1,2e30\n", ""),
        ("who,cup,pot,lamp\nEve,1e999,1,5\nFay,2,1,9\n", ""),
        ("who,cup,pot,Total Recall\nEve,1,2,7\nFay,2,1,4\n", "is not the sum of the others"),
        ("who,Up,Jaws,Mean Girls\nEve,1,3,2\nFay,5,3,4\n", "'Mean Girls'"),
        ("who,cup,pot,Total\nEve,1,3,2\nFay,5,3,4\n", "is not the sum of the others"),
    ],
)
def test_what_may_be_real_is_kept(table, warning, file):
    instance, said = read(file("a.csv", table))
    header, *rows = table.split("\n")[:-1]
    assert (len(instance.agents), len(instance.items)) == (len(rows), header.count(","))
    assert warning in said
    assert bool(said) == bool(warning)


def test_the_user_can_keep_a_total(file):
    path = file("a.csv", "who,car,boat,house\nEve,137,211,348\nFay,519,102,621\n")
    with pytest.warns(FairauditWarning, match="skipped 'house'.*`keep_totals`"):
        assert read_instance(path).items == ("car", "boat")
    assert len(read_instance(path, keep_totals=True).items) == 3
    assert len(read(path, item_columns="car,boat,house")[0].items) == 3


@given(st.integers(2, 6), st.integers(2, 7), st.sampled_from([1, 3, 5, 10, 100]), st.integers())
def test_random_values_lose_no_line(n, m, most, seed):
    generator = random.Random(seed)
    rows = [[generator.randint(0, most) for _ in range(m)] for _ in range(n)]
    names = ["Ash", "Box", "Yew", "Elm", "Fir", "Oak", "Bay"]
    assert matrix(read(pd.DataFrame(rows, names[:n], names[:m]))[0]) == rows


@pytest.mark.parametrize("transpose", [False, True])
@pytest.mark.parametrize("label", ["Needed", "Slots", "Counts", "Max. students", "Paikkoja"])
@pytest.mark.parametrize("place", [1, 4])
def test_a_row_of_seats_is_suspected_and_can_be_named(label, place, transpose, file):
    table = [["", "early", "late"], ["Mo", 5, 1], ["Ned", 4, 2], ["Oz", 1, 5]]
    table.insert(place, [label, 2, 1])
    path = file("a.csv", text(zip(*table, strict=True) if transpose else table))
    assert f"give `copies` {label!r}" in read(path, transpose=transpose)[1]
    for source in (path, pd.read_csv(path, index_col=0)):
        instance = read_instance(source, copies=label, transpose=transpose)
        assert (instance.agents, instance.items) == (
            ("Mo", "Ned", "Oz"),
            ("early", "early", "late"),
        )


def test_a_column_of_capacities_is_suspected_and_can_be_named(file):
    path = file("a.csv", "name,Max courses,art,law\nMo,1,5,1\nNed,2,4,3\n")
    assert "give `capacity` 'Max courses'" in read(path)[1]
    instance = read_instance(path, capacity="Max courses")
    assert [instance.value(agent, instance.items) for agent in instance.agents] == [5, 7]


@pytest.mark.parametrize(
    ("table", "agents"),
    [
        ("name,a,b\n,4,1.5\n,2,7\n", ("1", "2")),
        (",a,b\n,4,1.5\n,2,7\n", ("1", "2")),
        ("Timestamp,name,a,b\n,P,4,1.5\n,Q,2,7\n", ("P", "Q")),
        ("Group A,,a,b\n,P,4,1.5\n,Q,2,7\n", ("P", "Q")),
        (",,a,b\n,P,4,1.5\n,Q,2,7\n", ("P", "Q")),
        (",Matrikel,a,b\n,1001,4,1.5\n,2047,2,7\n", ("1001", "2047")),
        (",id,a,b\n,7,4,1.5\n,3,2,7\n", ("7", "3")),
    ],
)
def test_an_empty_first_column(table, agents, file):
    instance, _ = read(file("a.csv", table))
    assert (instance.agents, instance.items) == (agents, ("a", "b"))
    assert matrix(instance) == [[4, Fraction(3, 2)], [2, 7]]


def test_half_of_everyones_points_may_go_to_one_good():
    bids = pd.DataFrame([[25, 25, 50], [20, 30, 50], [10, 40, 50]], PEOPLE, GOODS[:3])
    instance, said = read(bids)
    assert instance.items == tuple(GOODS[:3])
    assert "'stove' equals the sum of the others" in said


@pytest.mark.parametrize("label", ["Posti", "Мест", "定員", "People per shift", "# TAs", "Max"])
def test_a_row_of_seats_is_suspected_under_other_labels(label):
    rows = [[5, 3, 1], [2, 5, 4], [1, 2, 4], [3, 3, 5], [2, 1, 2]]
    _, said = read(pd.DataFrame(rows, [*PEOPLE, "Hal", label], GOODS[:3]))
    assert f"{label!r} is read as a person" in said


CLASS = ["Ann", "Bo", "Cy", "Di", "Eli", "Fay", "Gus", "Hal", "Ida", "Jo", "Kim", "Lu"]
RATINGS = [[1 + (k + g * (1 + k % 4)) % 5 for g in range(4)] for k in range(12)]
BIDS = [[x * ((k + g) % 3 == 0) for g, x in enumerate(row)] for k, row in enumerate(RATINGS)]
ORDERS = [[1 + (k + g) % 4 for g in range(4)] for k in range(12)]


@pytest.mark.parametrize("is_first", [False, True])
@pytest.mark.parametrize(
    ("names", "rows", "last", "options", "is_suspected"),
    [
        (CLASS, RATINGS, ["Kohti", 3, 6, 2, 4], {}, True),  # beyond the scale
        (CLASS, RATINGS, ["Kohti", 3, 3, 3, 3], {}, True),
        (CLASS, BIDS, ["Kohti", 3, 5, 2, 4], {}, True),  # nobody else fills every cell
        (CLASS, RATINGS, ["Kohti:", 3, 5, 2, 4], {}, True),
        ([f"s{k}07" for k in range(12)], RATINGS, ["Kohti", 3, 5, 2, 4], {}, True),
        ([f"{x}@school" for x in CLASS], RATINGS, ["Kohti", 3, 5, 2, 4], {}, True),
        ([f"{x} Ek" for x in CLASS], RATINGS, ["Kohti kokku", 3, 5, 2, 4], {}, True),
        (CLASS, ORDERS, ["Kohti", 4, 4, 4, 4], {"format": "ranks"}, True),
        (CLASS, ORDERS, ["Mo", 1, 1, 2, 2], {"format": "ranks"}, False),
        (CLASS, RATINGS, ["Mo", 3, 5, 1, 3], {}, False),  # the sum is the number of the others
        ([f"{x} Ek" for x in CLASS], RATINGS, ["Mo van Ek", 3, 5, 2, 4], {}, False),
        (CLASS[:4], [[40, 30, 20, 10], [5, 5, 5, 85]] * 2, ["Mo", 33, 33, 32, 1], {}, False),
    ],
)
def test_an_unknown_label_is_suspected_if_its_row_is_unlike_the_others(
    names, rows, last, options, is_suspected, is_first, file
):
    body = [[name, *row] for name, row in zip(names, rows, strict=True)]
    table = [["", *GOODS], *([last, *body] if is_first else [*body, last])]
    _, said = read(file("a.csv", text(table)), **options)
    assert (f"give `copies` {last[0]!r}" in said) == is_suspected == bool(said)


@pytest.mark.parametrize("transpose", [False, True])
def test_a_row_beyond_an_empty_line_is_suspected(transpose, file):
    body = [[name, *row] for name, row in zip(CLASS, RATINGS[:5], strict=False)]
    for gaps in ([4], [], [2], [2, 4]):
        table = [["", *GOODS]]
        for k, row in enumerate(body):
            table += [[""] * 5, row] if k in gaps else [row]
        path = file("a.csv", text(zip(*table, strict=True) if transpose else table))
        assert ("'Eli' is read as a person" in read(path, transpose=transpose)[1]) == (gaps == [4])


def test_ordinary_ratings_are_seldom_suspected():
    generator, alarms = random.Random(1), 0
    for n, m in [(6, 4), (12, 4), (24, 8)] * 50:
        rows = [[generator.randint(1, 5) for _ in range(m)] for _ in range(n)]
        frame = pd.DataFrame(rows, [*CLASS, *(x + "la" for x in CLASS)][:n], list("abcdefgh")[:m])
        alarms += "is read as a person" in read(frame)[1]
    assert alarms <= 1


@pytest.mark.parametrize("options", [{}, {"format": "ranks"}])
@pytest.mark.parametrize(
    ("first", "is_doubted"),
    [("Eve,3,1,2", True), ("kid,1,2,3", False), ("room,104,101,230", False), ("who,3,1,2", False)],
)
def test_a_header_that_could_be_an_agents_row_is_doubted(first, is_doubted, options, file):
    _, said = read(file("a.csv", f"{first}\nFay,1,3,2\nGus,2,3,1\n"), **options)
    assert ("is read as the header" in said) == is_doubted


def test_max_is_a_person_but_is_doubted_if_he_has_the_greatest_values():
    for row, is_doubted in ([61, 77, 32, 37], True), ([40, 41, 12, 30], False):
        instance, said = read(pd.DataFrame([*VALUES, row], [*PEOPLE, "Max"], GOODS))
        assert instance.agents[-1] == "Max"
        assert ("equals the greatest" in said) == is_doubted


def test_the_quick_check_passes_over_nothing_that_the_search_finds(monkeypatch):
    rng, found = random.Random(5), 0
    for _ in range(150):
        unit, top = rng.choice([1, 10, 100]), rng.choice([5, 300])
        rows = [[rng.randint(0, top) / unit for _ in range(rng.randint(2, 5))]]
        rows += [[rng.randint(0, top) / unit for _ in rows[0]] for _ in range(rng.randint(1, 3))]
        divisor, places = rng.choice([1, len(rows), len(rows[0])]), rng.randint(0, 2)
        rows = [[*row, round(sum(row) / divisor, places)] for row in rows]
        rows[0][-1] += rng.choice([0, 0, 1 / unit, 7])
        frame = pd.DataFrame(rows, [*PEOPLE, "Hal"][: len(rows)]).iloc[:, :: rng.choice([1, -1])]
        frame.columns = [*GOODS, "rope", "map"][: frame.shape[1]]
        instance, said = read(frame)
        with monkeypatch.context() as patch:
            patch.setattr("fairaudit._formats.tables.summaries._SMALL", 0)
            searched, said_then = read(frame)
        assert (instance.items, said) == (searched.items, said_then)
        found += bool(said)
    assert found > 30


def test_people_are_not_taken_for_seats_by_their_names():
    assert read(pd.DataFrame(VALUES, ["Per Olsson", "Antal", "Capucine"], GOODS))[1] == ""
