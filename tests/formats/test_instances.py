import io
import json
import warnings
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

import fairaudit
from fairaudit import FairauditWarning, InputError, LimitError, read_instance
from tests.oracles.brute import Brute
from tests.strategies import instances

VALUES = {"NA": {"café": Fraction(3, 2), "7": 1200}, "2": {"café": 0, "7": 4}}
PLAIN = "agent,café,7\nNA,1.5,1200\n2,0,4\n"


def values(instance):
    return {a: {g: instance.value(a, [g]) for g in instance.items} for a in instance.agents}


def workbook(rows, corner=(0, 0)):
    out = io.BytesIO()
    with xlsxwriter.Workbook(out) as book:
        sheet = book.add_worksheet()
        for k, row in enumerate(rows):
            sheet.write_row(corner[0] + k, corner[1], row)
    return out.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        *(PLAIN.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", "\t"),
        "agent;café;7\nNA;1,5;1.200\n2;0;4\n",
        "sep=|\nagent|café|7\nNA|3/2|1 200\n2|0|4\n",
        '\n,,\n agent , café ,7,\n\nNA, 1.5 ,"1,200",\n2,0,4,\n,,\n',
        "café,7,agent\n1.5,1200,NA\n0,4,2\n",
        ",agent,café,7\n0,NA,1.5,1200\n1,2,0,4\n",
        "café,7\nNA,1.5,1200\n2,0,4\n",
        ",café,7\nNA,$1.50,$1200\n2,$0,$4\n",
        "agent,good,value\nNA,café,1.5\nNA,7,1200\n2,7,4\n2,café,0\n",
        "Points,Item,Student\n1.5,café,NA\n1200,7,NA\n4,7,2\n0,café,2\n",
        workbook([["agent", "café", 7], ["NA", 1.5, 1200], [2, 0, 4]], corner=(2, 1)),
        '{"valuations": {"NA": {"café": 1.5, "7": 1.2e3}, "2": {"7": "8/2"}}}',
        '{"NA": {"café": 1.5, "7": 1200}, "2": {"7": 4}}'.encode("utf-16"),
    ],
    ids=lambda content: repr(content[:16]),
)
def test_ordinary_files_read_silently(content, file):
    assert values(read_instance(file("values.txt", content))) == VALUES


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (PLAIN.encode("cp1252"), "cp1252"),
        ("agent,good,value\nNA,café,1.5\nNA,7,1200\n2,7,4\n", "no row are read as 0"),
        ("agent,good,value\nNA,café,1.5\nna,7,1200\n2,7,4\n2,CAFÉ,0\n", "is read as"),
        ("agent,café,7,Remarks\nNA,1.5,1200,checked\n2,0,4,\n", "skipped the column"),
        ("Estate of 2024\n\n" + PLAIN, "title"),
        ("Estate,,\nsecond line,,\n" + PLAIN, "title"),
        ("Estate, 2024\n" + PLAIN, "title"),
        (PLAIN.replace(",0,", ",,"), "row 3, column B: an empty cell"),
        (PLAIN + "Total,1.5,1204\n", "sum of the others"),
        ("agent,café,7,total\nNA,1.5,1200,1201.5\n2,0,4,4\n", "sum of the others"),
    ],
)
def test_a_stated_rule_comes_with_a_warning(content, warning, file):
    with pytest.warns(FairauditWarning, match=warning):
        assert values(read_instance(file("values.csv", content))) == VALUES


def test_other_scripts_in_windows_code_pages(file):
    text = "участник,квартира,машина,библиотека\nпервый наследник,1,2,3\nвторой наследник,3,2,1\n"
    with pytest.warns(FairauditWarning, match="cp1251"):
        assert read_instance(file("a.csv", text.encode("cp1251"))).items[0] == "квартира"
    assert read_instance(
        file("b.csv", "x,łódź\np,1\n".encode("cp1250")), encoding="cp1250"
    ).items == ("łódź",)


def test_options_settle_what_is_ambiguous(file):
    path = file("a.csv", 'x,g\np,"1,000"\n')
    assert read_instance(path, decimal="point").value("p", ["g"]) == 1000
    assert read_instance(path, decimal="comma").value("p", ["g"]) == 1
    assert (
        values(read_instance(file("b.csv", "good,NA,2\ncafé,1.5,0\n7,1200,4\n"), transpose=True))
        == VALUES
    )
    assert read_instance(file("c.csv", "1,2\n3,4\n"), format="matrix").value("2", ["1"]) == 3


def table(*rows):
    bundles = [{"items": list(goods), "value": value} for goods, value in rows]
    return {"valuations": {"p": {"type": "table", "bundles": bundles}}}


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", 'x,g\np,"1,000"\n', "row 2, column B: '1,000' can be read in two ways"),
        ("a.csv", "x;g\np;1.000\n", "--decimal"),
        ("a.csv", "x;g;h\np;1,5;2.5\n", "row 2, column C"),
        ("a.csv", "x,g,g\np,1,2\n", "column C: item 'g' repeats row 1, column B"),
        ("a.csv", "x,g\np,1\np,2\n", "row 3, column A: agent 'p' repeats"),
        ("a.csv", "x,g,h\np,1,2\nq,1\n", "row 3 has 2 cells"),
        ("a.csv", "x,g,h\np,1,2\nq,1,5,2\n", "row 3 has 4 cells"),
        ("a.csv", "x,g,h\np,1,NaN\n", "'NaN' is not a number"),
        ("a.csv", "x,g,h\np,$1,€2\n", "currencies"),
        ("a.csv", "x,g,capacity\np,1,2\n", "'capacity' would be read"),
        ("a.csv", "1,2\n3,4\n", "--format matrix"),
        ("a.csv", "agent,good,value\np,g,1\np,g,2\n", "in row 2 too"),
        ("a.csv", "", "empty"),
        ("a.xlsx", b"PK\x03\x04 broken", "not a readable spreadsheet"),
        ("a.json", '{"valuations": {"p": {"a": 1, "a": 2}}}', "key 'a' is repeated"),
        ("a.json", '{"valuations": {"p": {"a": 1}', "line 1, column 30"),
        ("a.json", '{"p": {"a": NaN}}', "agent 'p': item 'a': 'NaN' is not a number"),
        ("a.json", {"p": {"a": True}}, "True is not a number"),
        ("a.json", {"p": {"a": "1/0"}}, "divides by zero"),
        ("a.json", {"items": ["piano"], "valuations": {"p": {"paino": 1}}}, "did you mean 'piano'"),
        ("a.json", {"items": ["a", "a"], "valuations": {"p": {}}}, "appears twice"),
        ("a.json", {"valuations": {}}, "no agents"),
        (
            "a.json",
            {"valuations": {"p": {}}, "item_capacites": {}},
            "did you mean 'item_capacities'",
        ),
        ("a.json", {"p": {"type": "xor", "clauses": []}}, "did you mean 'xos'"),
        ("a.json", {"p": {"type": "budget-additive", "values": {}}}, "'budget' is missing"),
        ("a.json", table(("a", 2), ("b", 1), ("ab", 1)), "monotone, but {a} is worth 2"),
        ("a.json", table(("a", 2), ("b", 1)), "no value for {a, b}"),
        ("a.json", table(("a", 2), ("a", 1)), "listed twice"),
        (
            "a.json",
            {"valuations": [[1], [1]], "agent_entitlements": [1, 0]},
            "agent_entitlements: agent '2' needs an entitlement above 0",
        ),
        ("a.json", {"valuations": [[1, 2], [1]]}, "1 values are given for 2 items"),
        ("a.json", {"format": "fairaudit-instance/4", "valuations": [[1]]}, "newer fairaudit"),
        ("a.instance", "2 2\n1 2\n3\n1 1\n", "line 3: expected 2 numbers"),
        ("a.soi", "# DATA TYPE: soi\n# NUMBER ALTERNATIVES: 2\n1: 1,3\n", "line 3: an alternative"),
    ],
)
def test_bad_input_names_the_file_the_place_and_the_cause(name, content, message, file, cli):
    run = cli("best", path := file(name, content))
    assert (run.code, run.out, run.err.count("\n")) == (2, "", 1)
    assert str(path) in run.err
    assert message in run.err


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.json", '{"p": {"a": 1e999999999}}', "exponent"),
        ("a.csv", "x,g\np,1e-999999999\n", "exponent"),
        ("a.json", '{"p": {"a": %s}}' % ("9" * 200_000), "digits"),
        ("a.csv", "x,g\np,%s\n" % ("9" * 200_000), "digits"),
        ("a.json", "[" * 100_000, "nesting"),
        ("a.json", {"valuations": [[1]], "item_capacities": [10**12]}, "copies"),
        ("a.instance", "1 1\n5\n999999999999\n", "copies"),
        ("a.json", table((list(map(str, range(40))), 1)), "items in a table"),
        ("a.xlsx", workbook([["x", "g"], [], *[[]] * 10**5, [""] * 9000 + [1]]), "cells"),
        ("a.soi", "# DATA TYPE: soi\n# NUMBER ALTERNATIVES: 1\n99999999999: 1\n", "agents"),
    ],
    ids=lambda x: x if isinstance(x, str) and len(x) < 20 else "",
)
def test_limits_exit_3(name, content, message, file, cli):
    run = cli("classify", file(name, content))
    assert run.code == 3
    assert message in run.err


def test_a_huge_file_is_refused_unread(tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as out:
        out.truncate(2**30)
    with pytest.raises(LimitError, match="256 MB"):
        read_instance(path)


def test_numbers_longer_than_python_prints_survive_a_round_trip(file, cli):
    path = file("a.json", '{"p": {"a": %s}, "q": {"a": 1}}' % ("7" * 5000))
    assert (
        cli("audit", path, file("x.json", {"p": ["a"]}), "--json").json["welfare"]["utilitarian"]
        == "7" * 5000
    )


FRAME = pd.DataFrame({"café": [1.5, 0], 7: [1200, 4]}, index=["NA", 2])


@pytest.mark.parametrize(
    "source",
    [
        {"NA": {"café": Decimal("1.5"), 7: np.int32(1200)}, 2: {7: Fraction(4)}},
        {"agents": ["NA", 2], "items": ["café", 7], "valuations": np.array([[1.5, 1200], [0, 4]])},
        FRAME,
        FRAME.reset_index(),
        FRAME.rename_axis("agent").reset_index().melt("agent", var_name="good"),
        dict(FRAME.iterrows()),
    ],
)
def test_python_objects(source):
    assert values(read_instance(source)) == VALUES


@given(
    st.lists(
        st.floats(0, allow_infinity=False) | st.integers(0, 10**6).map(lambda k: k / 1000),
        min_size=1,
    )
)
def test_a_float_is_the_decimal_it_prints_as(row):
    expected = {"1": {str(k + 1): Fraction(repr(x)) for k, x in enumerate(row)}}
    assert values(read_instance([row])) == values(read_instance(np.array([row]))) == expected


def test_arrays_keep_their_own_precision():
    assert read_instance(np.array([[0.1]], np.float32)).value("1", ["1"]) == Fraction(1, 10)
    huge = np.full((2, 3), 2**63 + 1, np.uint64)
    assert fairaudit.audit(huge, [[1, 2], [3]]).expected_values["1"]["1"] == 2**64 + 2
    assert (
        read_instance(pd.DataFrame({"a": [2**60 + 1], "b": [0.5]})).value("1", ["a"]) == 2**60 + 1
    )
    with pytest.raises(InputError, match="agent '1', item '2'"):
        read_instance(np.array([[1, np.nan]]))


def test_functions_are_checked():
    with pytest.raises(InputError, match="monotone"):
        read_instance({"items": ["a", "b"], "valuations": {"p": lambda bundle: len(bundle) % 2}})
    with pytest.raises(InputError, match="empty set"):
        read_instance({"items": ["a"], "valuations": {"p": lambda bundle: 1}})


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("borda", [3, "3/2", "3/2", 0]),
        ("borda-ranked", [3, "3/2", "3/2", 0]),
        ("approval", [1, 1, 1, 0]),
        ("harmonic", [1, "5/12", "5/12", 0]),
        ("lexicographic", [4, "3/2", "3/2", 0]),
        ("10,4", [10, 2, 2, 0]),
    ],
)
def test_scoring_rules_average_ties(rule, expected, file):
    path = file("a.toi", "# DATA TYPE: toi\n# NUMBER ALTERNATIVES: 4\n2: 1,{2,3}\n1: 4\n")
    instance = read_instance(path, scoring=rule)
    assert instance.agents == ("1", "2", "3")
    assert list(values(instance)["2"].values()) == list(map(Fraction, expected))


@given(instances(), st.data())
def test_written_instances_read_back_the_same(instance, data):
    from fairaudit._formats.instances.instance_json import describe

    again, brute = (
        read_instance(json.loads(json.dumps(describe(read_instance(instance)._model)))),
        Brute(instance),
    )
    bundle = [good for good in brute.items if data.draw(st.booleans())]
    assert all(again.value(agent, bundle) == brute.v(agent, bundle) for agent in brute.agents)


KEYS = """valuations items type table xos coverage bundles value values clauses weights covers a b
1 2 lottery probability allocation draws format agents item_capacities item_conflicts status"""
WORDS = st.sampled_from(KEYS.split())
JUNK = st.recursive(
    st.none() | st.booleans() | st.integers(-1, 3) | st.floats() | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
)
CELLS = st.sampled_from(
    ["", "1", "2", "0.5", "a", "b", "agent", "good", "probability", "draw", "x;y", '"']
)
GRIDS = st.lists(st.lists(CELLS, max_size=4).map(",".join), max_size=4).map("\n".join)


@given(
    (JUNK | st.fixed_dictionaries({"valuations": JUNK})).map(json.dumps)
    | GRIDS
    | st.binary(max_size=12)
)
def test_no_file_ends_in_a_traceback(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "junk"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    small = {"1": {"a": 1, "b": 1}, "2": {"a": 1}}
    for use in (
        read_instance,
        fairaudit.draw,
        lambda p: fairaudit.audit(small, p),
        lambda p: fairaudit.verify(small, p),
    ):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                assert repr(use(path))
            except fairaudit.FairauditError as error:
                assert str(path) in str(error)


@pytest.mark.parametrize("unit", [1, 2**62])
def test_a_large_coverage_is_worth_the_union_of_its_elements(unit):
    covers = {good: [e for e in range(40) if e % (good + 2) == 0] for good in range(12)}
    spec = {"type": "coverage", "weights": {e: e * unit for e in range(40)}, "covers": covers}
    instance = read_instance({"p": spec})
    for goods in (range(2), range(3, 12)):
        union = {element for good in goods for element in covers[good]}
        assert instance.value("p", map(str, goods)) == sum(union) * unit


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ('"£2,000",£900', [2000, 900]),
        ('"1,500","$ 2,000"', [1500, 2000]),
        ('"$1,250","$2,5"', [Fraction(5, 4), Fraction(5, 2)]),  # the second shows a decimal comma
    ],
)
def test_pounds_and_dollars_have_commas_between_thousands(cells, values, file):
    [valuation] = read_instance(file("a.csv", f"name,cup,jug\nAl,{cells}\n"))._model.valuations
    assert [valuation.value(frozenset([k])) for k in (0, 1)] == values


@pytest.mark.parametrize(("cell", "mark"), [("€2,000", "point"), ("2.000", "comma")])
def test_a_doubtful_number_names_the_option_for_thousands(cell, mark, file):
    path = file("a.csv", f"name;cup\nAl;{cell}\n")
    with pytest.raises(InputError, match=f"separates thousands, add `decimal='{mark}'`"):
        read_instance(path)
    assert read_instance(path, decimal=mark)._model.totals[0] == 2000
