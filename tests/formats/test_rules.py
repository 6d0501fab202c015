"""Rules are read alike from JSON, from options and from a sheet of items."""

import numpy as np
import pytest

from fairaudit import FairauditWarning, InputError, read_instance

VALUES = {"Ann": {"art": 3, "bio": 1, "cad": 2}, "Bo": {"art": 1, "bio": 2, "cad": 3}}
KEYS = {
    "valuations": VALUES,
    "item_capacities": {"art": 3, "bio": 2, "cad": 2},
    "item_minimums": {"art": 2, "bio": 1},
    "optional_items": ["art"],
    "item_groups": {"art": "Ng", "bio": "Ng", "cad": "Oz"},
    "group_capacities": {"Ng": 3, "Oz": 1},
}
RULES = [
    ("item_minimums", "art", "needs at least 2 people to run"),
    ("item_minimums", "bio", "needs at least 1 person"),
    ("group_capacities", "Ng", "can take at most 3 people"),
    ("group_capacities", "Oz", "can take at most 1 person"),
]


def rules(source, **options):
    model = read_instance(source, **options)._model
    assert model.feasible
    assert model.format_version == 3
    return [(rule.key, rule.name, rule.demand()) for rule in model.rules]


def test_groups_take_both_forms_of_categories():
    assert rules(KEYS) == RULES
    assert rules(KEYS | {"item_groups": {"Ng": ["art", "bio"], "Oz": ["cad"]}}) == RULES


@pytest.mark.parametrize(
    "sheet",
    [
        "name,seats,min,optional,supervisor\nart,3,2,yes,Ng\nbio,2,1,no,Ng\ncad,2,,,Oz",
        "Group;Optional?;Min size;Project;Max size\nNg;TRUE;2;art;3\nng;0;1;bio;2\nOz;;0;cad;2",
        "course\tminimum seats\tcapacity\tlecturer\toptional\nart\t2\t3\tNg\tx\nbio\t1\t2\tNg\t\n"
        "cad\t0\t2\tOz\t",
    ],
)
def test_a_sheet_of_items_has_its_columns_in_any_order(sheet, file):
    limits = file("staff.csv", "supervisor,capacity\nNg,3\nOz,1")
    options = {"copies": file("items.csv", sheet), "group_capacity": limits}
    assert rules(VALUES, **options) == RULES
    assert len(read_instance(VALUES, **options).items) == 7


def test_a_bare_sheet_has_its_groups_in_its_only_column_of_words(file):
    sheet, limits = file("p.txt", "art 3 Ng\nbio 2 Ng\ncad 2 Oz"), file("l.txt", "Ng 3\nOz 1\nPy 7")
    with pytest.warns(FairauditWarning, match="skipped 'Py', which is the group of no item"):
        assert rules(VALUES, copies=sheet, group_capacity=limits) == RULES[2:]


def test_a_sheet_with_only_minimums_changes_no_copies(file):
    sheet = file("items.csv", "name,min\nart,0\nbio,1\ncad,0")
    assert rules(VALUES, copies=sheet) == RULES[1:2]
    assert len(read_instance(VALUES, copies=sheet).items) == 3


def test_a_minimum_takes_every_form_of_a_count(file, tmp_path):
    np.save(array := tmp_path / "least.npy", [2, 0])
    both = file("people.csv", "name,max,min\nAnn,3,2\nBo,1,0")
    expected = [("agent_minimums", "Ann", "needs at least 2 items")]
    for given in ({"Ann": 2}, [2, 0], array, file("least.csv", "Ann,2\nBo,0")):
        assert rules(VALUES, min_capacity=given) == expected
    assert rules(VALUES, capacity=both, min_capacity=both) == expected
    table = file("in.csv", "who,art,bio,load\nAnn,1,2,2\nBo,2,1,0")
    assert rules(table, capacity="load", min_capacity="load") == expected
    owed = {"entitlements": {"Ann": 2, "Bo": 1}, "min_capacity": "entitlements"}
    assert rules(VALUES, **owed)[:1] == expected


def test_an_option_replaces_what_the_file_states_name_by_name():
    assert rules(KEYS, min_copies={"art": 0}, group_capacity=3) == RULES[1:3]


def test_costs_and_barred_chores_are_read_in_either_order():
    barred = {"valuations": VALUES, "agent_conflicts": {"Ann": ["bio"]}, "item_capacities": 2}
    chores = read_instance(barred, costs=True)
    assert chores.value("Ann", ["bio"]) == -3  # as her worst other chore
    assert chores.value("Bo", ["cad", "cad"]) == -6  # nothing can be thrown away


@pytest.mark.parametrize(
    ("keys", "options", "message"),
    [
        ({"agent_minimums": -1}, {}, "agent_minimums: 'Ann' must be a whole number"),
        ({"item_minimums": {"arts": 1}}, {}, "item_minimums: unknown item 'arts'"),
        ({"optional_items": ["gym"]}, {}, "optional_items: unknown item 'gym'"),
        ({"group_capacities": 1}, {}, "group_capacities needs item_groups"),
        ({"item_groups": {"Ng": ["art"], "Oz": ["art"]}}, {}, "'art' appears twice"),
        (KEYS | {"group_capacities": {"Ng": 1, "Ox": 1}}, {}, "unknown group 'Ox'"),
        ({}, {"group_capacity": 2}, "`group_capacity` needs each item's group"),
        ({}, {"min_copies": 1.5}, "`min_copies`.* must be a whole number"),
        (
            {"valuations": {"Ann": {"type": "unit-demand", "values": {"art": 1}}}},
            {"min_capacity": 1},
            "`min_capacity` can be used with additive values only",
        ),
    ],
)
def test_a_bad_rule_is_refused_by_name(keys, options, message):
    with pytest.raises(InputError, match=message):
        read_instance({"valuations": VALUES} | keys, **options)


def test_a_doubtful_cell_is_refused_with_its_row(file):
    sheet = file("items.csv", "name,seats,min,optional\nart,3,2,no\nbio,2,1,maybe\ncad,1,1,no")
    with pytest.raises(InputError, match="row 3: optional must be yes or no, not 'maybe'"):
        read_instance(VALUES, copies=sheet)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"item_groups": {"art": "Ng"}}, "group_capacity"),
        ({"optional_items": ["art"]}, "min_copies"),
    ],
)
def test_half_a_rule_gets_a_warning(keys, message):
    with pytest.warns(FairauditWarning, match=f"to set one.*`{message}`"):
        read_instance({"valuations": VALUES} | keys)


def test_the_warning_of_unread_columns_names_all_that_were_read(file):
    sheet = file("s.csv", "Club,Day,Maximum,Minimum\nart,Tue,2,1\nbio,Tue,1,1\ncad,Wed,1,0\n")
    read = "read column 'Maximum' and column 'Minimum', not column 'Day'"
    with pytest.warns(FairauditWarning, match=read):
        read_instance(VALUES, copies=sheet)


@pytest.mark.parametrize("heading", ["Min age", "Duration (min)", "Minimum GPA", "Max age"])
def test_a_bound_on_something_else_is_no_rule(heading, file):
    sheet = file("s.csv", f"name,{heading},seats\nart,3,2\nbio,2,1\ncad,2,1\n")
    with pytest.warns(FairauditWarning, match="read column 'seats', not column"):
        model = read_instance(VALUES, copies=sheet)._model
    assert (model.items, model.rules) == (("art", "art", "bio", "cad"), ())


def test_a_misspelt_group_gets_a_warning(file):
    sheet = "name,seats,supervisor\nart,2,Okafor\nbio,2,{}\ncad,2,Lund\n"
    for slip in ("Okafor.", "Okafro", "Dr Okafor"):
        with pytest.warns(FairauditWarning, match="are read as two groups"):
            read_instance(VALUES, copies=file("s.csv", sheet.format(slip)), group_capacity=1)
    for other in ("OKAFOR", "Lind"):
        read_instance(VALUES, copies=file("s.csv", sheet.format(other)), group_capacity=1)


def test_a_dash_is_no_group_and_two_groups_are_refused(file):
    sheet = "name,seats,supervisor\nart,2,{}\nbio,2,{}\ncad,2,Oz\n"
    found = rules(VALUES, copies=file("s.csv", sheet.format("-", "n/a")), group_capacity=1)
    assert [name for _, name, _ in found] == ["Oz"]
    with pytest.raises(InputError, match="row 2: 'Ng & Oz' names several groups"):
        read_instance(VALUES, copies=file("s.csv", sheet.format("Ng & Oz", "Ng")), group_capacity=1)


@pytest.mark.parametrize("heading", ["not optional", "Supervisor capacity"])
def test_a_column_that_only_sounds_like_a_rule_is_left_unread(heading, file):
    sheet = file("s.csv", f"name,seats,min,{heading}\nart,2,2,1\nbio,1,,1\ncad,1,,0\n")
    with pytest.warns(FairauditWarning, match=f"not column '{heading}'"):
        assert rules(VALUES, copies=sheet) == [("item_minimums", "art", "needs at least 2 people")]


def test_credits_are_not_taken_for_the_seats(file):
    sheet = file("s.csv", "name,Credits,No. of students\nart,5,2\nbio,5,1\ncad,3,1\n")
    with pytest.raises(InputError, match="could each hold the numbers"):
        read_instance(VALUES, copies=sheet)


def test_a_file_of_groups_may_be_headed_by_their_capacity(file):
    sheet = file("s.csv", "name,seats,supervisor\nart,2,Ng\nbio,2,Ng\ncad,2,Oz\n")
    groups = file("g.csv", "Supervisor,Supervisor capacity\nNg,3\nOz,1\n")
    assert rules(VALUES, copies=sheet, group_capacity=groups) == RULES[2:]
