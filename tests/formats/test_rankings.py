"""Rankings as people collect them: each layout gives the same places, or a message with the row."""

import csv
import io
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fairaudit import InputError, audit, best, read_instance
from fairaudit._formats.instances.instance_json import describe
from fairaudit._model.errors import collecting_warnings
from tests.conftest import examples

CLEAN = {"Al": {"Oak": 1, "Elm": 2, "Fir": 3}, "Bo": {"Oak": 1, "Fir": 2, "Elm": 3}}
COLUMNS = "Name,1st choice,2nd choice,3rd choice\nAl,Oak,Elm,Fir\nBo,Oak,Fir,Elm\n"
GRID = "Name,Rank them [Oak],Rank them [Elm],Rank them [Fir]\nAl,1,2,3\nBo,1,3,2\n"
PAIRS = "agent,item,rank\nAl,Oak,1\nAl,Elm,2\nAl,Fir,3\nBo,Oak,1\nBo,Elm,3\nBo,Fir,2\n"
GOOGLE = """"Timestamp","Username","Your name","Trees [Oak]","Trees [Elm]","Trees [Fir]"
"2026/03/02 9:05:10 AM GMT+1","al@example.org","Al","1st choice","2nd choice","3rd choice"
"2026/03/02 1:15:00 PM GMT+1","bo@example.org","Bo","1st choice","3rd choice","2nd choice"
"""
MICROSOFT = """ID,Start time,Completion time,Email,Name,Last modified time,Your name,Trees
1,3/2/26 9:00:00,3/2/26 9:05:10,anonymous,,,Al,Oak;Elm;Fir;
2,3/2/26 9:10:00,3/2/26 9:14:00,anonymous,,,Bo,Oak;Fir;Elm;
"""


def read(source, **options):
    """Each agent's places, and the warnings."""
    with collecting_warnings() as said:
        model = read_instance(source, **options)._model
    return dict(zip(model.agents, model.rankings.places, strict=True)), "\n".join(said)


def as_csv(rows):
    csv.writer(out := io.StringIO()).writerows(rows)
    return out.getvalue()


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (COLUMNS, {}),
        (GRID, {}),
        (GOOGLE, {}),
        (MICROSOFT, {}),
        ("who,Oak,Elm,Fir\nAl,1,2,3\nBo,1,3,2\n", {"format": "ranks"}),
        ("who,Oak,Elm,Fir\nAl,1,2,3\nBo,1,3,2\n", {"scoring": "harmonic"}),
        ("tree,Al,Bo\nOak,1,1\nElm,2,3\nFir,3,2\n", {"format": "ranks", "transpose": True}),
        ("Rank (1 = best),Oak,Elm,Fir\nAl,1,2,3\nBo,1,3,2\n", {}),
        ("id,rank_Oak,rank_Elm,rank_Fir\nAl,1,2,3\nBo,1,3,2\n", {}),
        ("Name,Rank: - Oak,Rank: - Elm,Rank: - Fir\nAl,1 (best),2,3\nBo,1 (best),3,2\n", {}),
        (PAIRS, {}),
        ("Choice 3,choice_1,Choice2,Name\nFir,Oak,Elm,Al\nElm,Oak,Fir,Bo\n", {}),
        ("Name,Trees [First],Trees [Second],Trees [Third]\nAl,Oak,Elm,Fir\nBo,Oak,Fir,Elm\n", {}),
        ("Name,Rank [1],Rank [2],Rank [3]\nAl,Oak,Elm,Fir\nBo,Oak,Fir,Elm\n", {}),
        ("Name,a,b,c\nAl,Oak,Elm,Fir\nBo,Oak,Fir,Elm\n", {"format": "choices"}),
        ("Al,Oak,Elm,Fir\nBo,Oak,Fir,Elm\n", {}),
        ("name,ranking\nAl,Oak Elm Fir\nBo,Oak Fir Elm\n", {}),
        ("Oak,Elm,Fir\nAl,1,2,3\nBo,1,3,2\n", {"format": "ranks"}),
        (GOOGLE.replace("Timestamp", "Tijdstempel").replace("Username", "Adres"), {}),
        ("Al Oak Elm Fir\nBo Oak Fir Elm\n", {}),
        ("name,choices\nAl,Oak,Elm,Fir\nBo,Oak,Fir,Elm\n", {}),
        ("name,ranking\nAl,Oak > Elm > Fir\nBo,Oak > Fir > Elm\n", {}),
        ("name,ranking\nAl,Oak -> Elm -> Fir\nBo,Oak → Fir → Elm\n", {}),
        ("name,ranking\nAl,1. Oak; 2. Elm; 3. Fir\nBo,1) Oak; 2) Fir; 3) Elm\n", {}),
        (GRID.replace("Rank them", "Rank the 3 best (1 = best; 3 = worst)"), {}),
        (PAIRS.replace(",1", ",1st").replace(",2", ",2nd").replace(",3", ",3rd"), {}),
        ('name,preferences\nAl,"Oak, Elm, Fir"\nBo,"Oak, Fir, Elm"\n', {}),
        ('{"Al": ["Oak", "Elm", "Fir"], "Bo": ["Oak", "Fir", "Elm"]}', {}),
        ('{"rankings": {"Al": ["Oak", "Elm", "Fir"], "Bo": {"Oak":1, "Fir":2, "Elm":3}}}', {}),
    ],
)
def test_every_layout_gives_the_same_places_without_a_warning(content, options, file):
    assert read(file("a.txt", content), **options) == (CLEAN, "")


@pytest.mark.parametrize("content", [COLUMNS, GRID, GOOGLE, MICROSOFT])
def test_a_frame_or_a_workbook_reads_as_its_file_does(content, tmp_path):
    frame = pd.read_csv(io.StringIO(content))
    frame.to_excel(tmp_path / "a.xlsx", index=False)
    assert read(frame) == read(tmp_path / "a.xlsx") == (CLEAN, "")


@pytest.mark.parametrize("content", [COLUMNS, GRID, GOOGLE, MICROSOFT, PAIRS])
def test_a_frame_keeps_its_names_when_its_rows_are_shuffled(content):
    frame = pd.read_csv(io.StringIO(content))
    shuffled = frame.set_axis(pd.Index([7, 3, 4, 9, 0, 1][: len(frame)]))
    assert read(shuffled) == (CLEAN, "")


@pytest.mark.parametrize(
    ("content", "skipped"),
    [
        ("Bids of spring\n" + PAIRS, "the title"),
        (PAIRS.replace("\n", ",x\n").replace("rank,x", "rank,Remarks"), "the column 'Remarks'"),
        (PAIRS.replace("\n", ",7\n").replace("rank,7", "rank,Class"), "the column 'Class'"),
        (PAIRS.replace("\n", ",\n").replace("agent,item,rank,", "Who?,Tree,Rank,Notes"), "'Notes'"),
    ],
)
def test_ranked_pairs_stay_ranks_beside_a_title_or_another_column(content, skipped, file):
    places, said = read(file("a.csv", content))
    assert places == CLEAN and skipped in said and "\n" not in said


@pytest.mark.parametrize("question", ["Rank (3 = best)", "Rank them: 1 is the worst"])
def test_a_grid_in_which_more_is_better_is_read_as_values(question, file):
    instance = read_instance(file("a.csv", GRID.replace("Rank them", question)))
    assert [instance.value("Bo", [item]) for item in instance.items] == [1, 3, 2]


def test_points_under_numbered_choices_are_values(file):
    path = file("a.csv", "name,Choice 1,Choice 2,Choice 3\nAl,50,20,30\nBo,25,10,65\n")
    assert read_instance(path).value("Bo", ["Choice 3"]) == 65


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name,Ranking (worst to best)\nAl,Oak;Elm\nBo,Elm;Oak\n", "seems to put the worst first"),
        ("name,ranking\nAl,Oak < Elm\nBo,Elm < Oak\n", "write the best choice first"),
        (PAIRS.replace("\n", ",2\n").replace("rank,2", "rank,entitlement"), "file of their own"),
    ],
)
def test_what_would_be_read_wrongly_is_refused(content, message, file):
    with pytest.raises(InputError, match=message):
        read(file("a.csv", content))


def test_a_tilde_is_a_tie(file):
    places, _ = read(file("a.csv", "name,ranking\nAl,Oak ~ Elm > Fir\nBo,Elm > Oak > Fir\n"))
    assert places["Al"] == {"Oak": 1, "Elm": 1, "Fir": 3}


def test_python_objects():
    lists = {agent: sorted(places, key=places.get) for agent, places in CLEAN.items()}
    for source, options in [
        (lists, {}),
        (pd.Series(lists), {}),
        (pd.DataFrame.from_dict(lists, orient="index"), {}),
        (pd.DataFrame({"name": list(lists), "ranking": list(lists.values())}), {}),
        (CLEAN, {"format": "ranks"}),
        (CLEAN, {"scoring": "borda-ranked"}),
        (pd.DataFrame(CLEAN).T, {"format": "ranks"}),
    ]:
        assert read(source, **options) == (CLEAN, "")
    numbered = {"1": {"2": 1, "1": 2}, "2": {"1": 1}}
    assert read(np.array([[2, 1], [1, np.nan]]), format="ranks")[0] == numbered
    assert read(pd.DataFrame([[2, 1], [1, None]]), format="ranks")[0] == numbered
    assert read([[2, 1], [1]], format="choices")[0] == numbered


@st.composite
def orders(draw):
    """For a few agents, some of the items in tiers."""
    items = st.permutations(["Art", "Bio lab", "Chess, advanced", "Drama", "Écologie"])
    found = {}
    for agent in ["Ann", "Ben", "Max", "Dee"][: draw(st.integers(2, 4))]:
        tiers = []
        for item in draw(items)[: draw(st.integers(2, 5))]:
            if len(tiers) > 1 and draw(st.booleans()):
                tiers[-1].append(item)
            else:
                tiers.append([item])
        found[agent] = tiers
    return found


@settings(max_examples=examples(40))
@given(orders(), st.sampled_from(["borda", "borda-ranked", "harmonic", "lexicographic", "7,2"]))
def test_every_layout_is_scored_as_preflib_is(tmp_path_factory, tiers, scoring):
    items = sorted({item for order in tiers.values() for tier in order for item in tier})
    ranks = {a: {x: k for k, tier in enumerate(o, 1) for x in tier} for a, o in tiers.items()}
    lines = ["# DATA TYPE: toi", f"# NUMBER ALTERNATIVES: {len(items)}"]
    lines += [f"# ALTERNATIVE NAME {k}: {item}" for k, item in enumerate(items, 1)]
    for order in tiers.values():
        numbers = (",".join(str(1 + items.index(x)) for x in tier) for tier in order)
        lines.append("1: " + ",".join(f"{{{tier}}}" for tier in numbers))
    cells = {agent: [" = ".join(tier) for tier in order] for agent, order in tiers.items()}
    layouts = [
        "\n".join(lines),
        as_csv([["who", *items], *([a, *map(own.get, items)] for a, own in ranks.items())]),
        as_csv(
            [["who", *(f"Choice {k + 1}" for k in range(5))], *([a, *c] for a, c in cells.items())]
        ),
        as_csv([["who", "ranking"], *([a, ";".join(c)] for a, c in cells.items())]),
    ]
    sources, folder = [tiers], tmp_path_factory.mktemp("layouts")
    for k, text in enumerate(layouts):
        sources.append(folder / f"{k}.txt")
        sources[-1].write_text(text, encoding="utf-8")
    found = []
    for source in sources:
        instance = read_instance(source, scoring=scoring)
        values = [[instance.value(agent, [item]) for item in items] for agent in instance.agents]
        found.append((values, instance._model.rankings.places))
    assert all(each == found[0] for each in found)
    for own, places in zip(ranks.values(), found[0][1], strict=True):
        assert places == {x: 1 + sum(k < own[x] for k in own.values()) for x in own}


TIMED = "Timestamp,Email Address,Name,1st choice,2nd choice\n"


@pytest.mark.parametrize(
    ("content", "places", "warning"),
    [
        (COLUMNS + "Co,Elm,Elm,Oak\n", {"Elm": 1, "Oak": 2}, "row 4, column C: 'Co' names 'Elm'"),
        (COLUMNS + "Co,Elm,,Oak\n", {"Elm": 1, "Oak": 2}, "row 4: 'Co' skips a place"),
        (COLUMNS + "Co,Elm,n/a\n", {"Elm": 1}, ""),
        (COLUMNS + "Co,,,\n", {}, "row 4: 'Co' ranks nothing"),
        (COLUMNS + "Co, ELM ,oak\n", {"Elm": 1, "Oak": 2}, "row 4, column B: 'ELM' is read as"),
        (COLUMNS + "Co,Elm;Fir,Oak\n", {"Elm": 1, "Fir": 1, "Oak": 3}, "is read as a tie"),
        (COLUMNS + 'Co,"Ash, red",Oak\n', {"Ash, red": 1, "Oak": 2}, ""),
        (COLUMNS + "Co,Oka\n", {"Oka": 1}, "row 4, column B: 'Oka' may be a misspelling of 'Oak'"),
        ("Name,Choice 1,Choice 2\nAl,Lab 1,Lab 2\nCo,Lab 3\n", {"Lab 3": 1}, ""),
        ("Name,Choice 1,Choice 2\nAl,12,3\nCo,3,7\n", {"3": 1, "7": 2}, ""),
        ("Name,Choice 1,Choice 2\nAl,12,3.0\nCo,3.00,\n", {"3": 1}, ""),
        ("Name,1st choice,2nd choice\nAl,2,3\nCo,3,1\nTotal,5,4\n", {"3": 1, "1": 2}, "'Total'"),
        ("Name,Choice 1,Choice 2\nAl,12,3\nCo,about 7,\n", {"about 7": 1}, "is not a number"),
        ('name,ranking\nAl,"1,2,3"\nCo,"3,1,2"\n', {"3": 1, "1": 2, "2": 3}, ""),
        ("Name,1st choice,2nd choice\nCo,Wish 1,Zoo\nAl,Zoo,Farm\n", {"Wish 1": 1, "Zoo": 2}, ""),
        ("Name,First choice,Why your first choice?\nCo,Zoo,fun\n", {"Zoo": 1}, "skipped the col"),
        ("Ranks,Fig,Date,Kiwi\nAl,1,2,3\nCo,3,1,2\n", {"Date": 1, "Kiwi": 2, "Fig": 3}, ""),
        ("Team,Email,Choice 1,Choice 2\nCo,c@x.org,Zoo,\n", {"Zoo": 1}, ""),
        (GRID + "Co,1,1,3\n", {"Oak": 1, "Elm": 1, "Fir": 3}, ""),
        (GRID + "Co,1.5,1.5,3\n", {"Oak": 1, "Elm": 1, "Fir": 3}, ""),
        (GRID + "Co,1,,3\n", {"Oak": 1, "Fir": 2}, "row 4: 'Co' skips a place"),
        (GRID + "Co,1,-,\nAverage,1,2.5,2.5\n", {"Oak": 1}, "row 5: skipped 'Average'"),
        ("Trees\n\n" + GRID + "Co,,1,\n", {"Elm": 1}, "skipped the title"),
        ("Name,Class,Choice 1,Choice 2\nCo,7b,Elm,\n", {"Elm": 1}, "skipped the column 'Class'"),
        ('name,ranking\nAl,"Ash, red;Oak"\nCo,"Oak;Ash, red"\n', {"Oak": 1, "Ash, red": 2}, ""),
        (
            'name,ranking\nAl,"Ash, red, Oak"\nCo,"Oak, Ash, red"\n',
            {"Oak": 1, "Ash": 2, "red": 3},
            "row 2, column B: 'Ash, red' is read as two items",
        ),
        (
            TIMED + "3/2/2026 14:00:00,c@x.org,Co,Oak,\n3/2/2026 9:00:00,C@x.org,co,Elm,\n",
            {"Oak": 1},
            "answered twice, in rows 2 and 3; only the later, row 2, is read",
        ),
    ],
)
def test_an_untidy_answer_is_mended_and_named(content, places, warning, file):
    found, said = read(file("a.csv", content))
    assert found["Co"] == places
    assert warning in said and bool(said) == bool(warning)


def family(columns, *rows):
    """A form that was filled in twice from one address."""
    lines = (f"1/1/26 9:0{k},d@x.org,{row},{'Elm' if k else 'Oak'}," for k, row in enumerate(rows))
    return "\n".join([f"Timestamp,Email,{columns},Choice 1,Choice 2", *lines, ""])


@pytest.mark.parametrize(
    ("columns", "row", "taken"),
    [
        ("Parent's name,Child's full name", "Di Ash,{} Ash", "Child's full name"),
        ("Pupil,Guardian name", "{} Ash,Di Ash", "Pupil"),
        ("Your name,Name of your child", "Di Ash,{} Ash", "Name of your child"),
        ("Parent name,Name", "Di Ash,{} Ash", "Name"),
        ("Name,Student's name (in full)", "Di Ash,{} Ash", "Student's name (in full)"),
        ("Child's teacher's name,Child", "Mr Oz,{} Ash", "Child"),
        ("First name,Last name,Child's name", "Di,Fir,{} Ash", "Child's name"),
        ("Parent first name,Parent surname,Child first name,Surname", "Di,Fir,{},Ash", "Surname"),
    ],
)
def test_siblings_are_named_by_their_own_column(columns, row, taken, file):
    found, said = read(file("a.csv", family(columns, row.format("Al"), row.format("Bo"))))
    assert found == {"Al Ash": {"Oak": 1}, "Bo Ash": {"Elm": 1}}
    assert taken in said.partition("named by")[2].partition(", not by")[0]
    assert "agent_column" in said


@pytest.mark.parametrize(
    ("columns", "rows"),
    [
        ("Your name,Dancer name", ["Di,Al", "Di,Bo"]),
        ("Parent's name,For whom?", ["Di,Al", "Di,Bo"]),
        ("Parent's name", ["Di", "Di"]),
        ("For whom?", ["Al", "Bo"]),
    ],
)
def test_answers_that_could_be_siblings_are_never_merged(columns, rows, file):
    path = file("a.csv", family(columns, *rows))
    with pytest.raises(InputError, match=r"two people.*agent_column"), collecting_warnings():
        read_instance(path)
    with collecting_warnings():
        agents = read_instance(path, agent_column=columns.split(",")[-1]).agents
    assert set(agents) == {row.split(",")[-1] for row in rows}


def test_namesakes_with_different_addresses_stay_two_people(file):
    found, said = read(file("a.csv", TIMED + "1/1/26,a@x.org,Co,Oak,\n2/1/26,b@x.org,Co,Elm,\n"))
    assert found == {"Co (a@x.org)": {"Oak": 1}, "Co (b@x.org)": {"Elm": 1}}
    assert "rows 2 and 3" in said


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (COLUMNS + "Al,Fir,Oak,Elm\n", "'Al' answered twice, in rows 2 and 4"),
        (TIMED + "1/2/26,c@x.org,Co,Oak,\n2/1/26,c@x.org,Co,Elm,\n", "answered twice"),
        (COLUMNS + ",Fir,Oak,Elm\n", "row 4, column A: the name is missing"),
        (COLUMNS + "Co,Ash, red,Oak,Elm\n", "row 4, column E: 'Elm' has no heading"),
        (GRID + "Co,0,1,2\n", "row 4, column B: '0' is not a rank"),
        (GRID + "Co,1,good,2\n", "row 4, column C: 'good' is not a rank"),
        ("Name,Mon [1st choice],Tue [1st choice]\nAl,Oak,Elm\n", "two questions"),
        ("Name,Rank A [x],Rank A [y],Rank B [z]\nAl,1,2,1\n", "two questions"),
        ("Name,Oak,Elm\nAl,good,bad\nBo,bad,good\n", "not a number.*format='choices'"),
    ],
)
def test_what_is_in_doubt_is_refused(content, message, file):
    with pytest.raises(InputError, match=message), collecting_warnings():
        read_instance(file("a.csv", content))


def test_the_list_of_items_adds_items_settles_names_and_catches_slips(file):
    seats = file("seats.csv", 'tree,seats\nOak,1\nElm,1\nFir,2\n"Ash, red",1\nTotal,5\n')
    form = 'name,ranking\nAl,"ash, red, Oak"\nBo,"Oak, Elm"\n'
    with collecting_warnings():
        items = read_instance(file("a.csv", form), copies=seats).items
    assert items == ("Oak", "Elm", "Fir", "Fir", "Ash, red")
    assert read(file("a.csv", form), copies=seats)[0]["Al"] == {"Ash, red": 1, "Oak": 2}
    with pytest.raises(InputError, match=r"row 4, column B: 'Oka' .* did you mean 'Oak'"):
        read(file("a.csv", COLUMNS + "Co,Oka\n"), copies=seats)
    assert "'Yew' is not in the list" in read(file("a.csv", COLUMNS + "Co,Yew\n"), copies=seats)[1]
    numbers = file("a.csv", "Name,1st choice,2nd choice\nAl,3,1\n")
    assert read(numbers, copies=seats, first_item=1)[0] == {"Al": {"Fir": 1, "Oak": 2}}
    with pytest.raises(InputError, match="first_item"):
        read(numbers, copies=seats)


def test_a_grid_may_hold_seats_capacities_and_entitlements(file):
    table = file("a.csv", "who,Oak,Elm,Load,entitlement\nAl,1,2,2,3\nBo,2,1,1,1\nSeats,2,1,,\n")
    model = read_instance(table, format="ranks", copies="Seats", capacity="Load")._model
    assert (model.items, model.stated.capacities) == (("Oak", "Oak", "Elm"), (2, 1))
    assert model.parts == (3, 1)


def test_a_plain_grid_stays_values_with_a_warning(file):
    table = file("a.csv", "who,Oak,Elm,Fir\nAl,1,2,3\nBo,1,3,2\nCo,3,2,1\n")
    with collecting_warnings() as said:
        assert read_instance(table).value("Al", ["Fir"]) == 3
    assert "format='ranks'" in said[0]
    assert read_instance(table, format="wide").value("Al", ["Fir"]) == 3
    values = file("b.csv", "who,Choice 1,Choice 2\nAl,0.5,2\nBo,10,3\n")
    assert read_instance(values).items == ("Choice 1", "Choice 2")


def test_an_outcome_may_use_a_whole_heading(file):
    result = audit(file("a.csv", GRID), {"Al": ["Rank them [Oak]"], "Bo": ["Fir"]}, capacity=1)
    assert result.ranks == {"1": 1, "2": 1}


@pytest.mark.parametrize("source", [{"Al": ["Oak"], "Bo": ["Oak"]}, "Al,Oak\nBo,Oak\n"])
def test_bar_missing_bars_what_was_not_ranked(source, file):
    source = file("a.csv", source) if isinstance(source, str) else source
    options = {"format": "choices", "capacity": 1, "copies": {"Oak": 1, "Elm": 1}}
    assert best(source, bar_missing=True, **options).ranks == {"1": 1, "nothing": 1}


def test_a_saved_instance_keeps_its_rankings():
    instance = read_instance({"Al": ["Oak", ["Elm", "Fir"]], "Bo": ["Fir"]}, scoring="5,2,1")
    for copy in (pickle.loads(pickle.dumps(instance)), read_instance(describe(instance._model))):
        assert read(copy) == read(instance)
        assert copy.value("Al", ["Oak", "Elm"]) == 6.5
        assert copy._model.rankings.scoring == "5,2,1"


def moodle(*users):
    """A download in which each user has a name, a rating for each tree, its labels, and a tree."""
    trees = ["Oak", "Elm", "Fir"]
    header = [tree + end for tree in trees for end in ("", " - Text", " - Allocation")]
    rows = [["ID", "Username", "First name", "Last name", "Email address", *header], [""] * 14]
    for k, (name, ratings, labels, held) in enumerate(users, 7):
        rows.append([k, f"u{k}", *name.split(), f"u{k}@example.org"])
        for tree, rating in zip(trees, ratings, strict=True):
            rows[-1] += [rating, labels.get(rating, "Unrated"), "Yes" if tree == held else "No"]
    return as_csv(rows)


def test_moodle_is_both_instance_and_outcome_and_0_bars(file, cli):
    labels = {0: "Deny", 3: "Neutral", 5: "Accept"}
    path = file(
        "a.csv",
        moodle(
            ("Al Ash", [5, 3, 0], labels, "Elm"),
            ("Bo Bay", [5, 0, 3], labels, "Oak"),
            ("Bo Bay", [5, 0, 0], labels, "Fir"),
        ),
    )
    run = cli("audit", path, path, "--json")
    assert "does not say how many seats" in run.err
    assert run.json == cli("audit", path, "--format", "moodle", "--json").json
    assert run.json["own_values"] == {"Al Ash": "3", "Bo Bay (u8)": "5", "Bo Bay (u9)": "0"}
    assert run.json["ranks"] == {"1": "1", "2": "1", "unranked": "1"}
    [broken] = run.json["broken_constraints"]
    assert (broken["agent"], broken["constraint"]) == ("Bo Bay (u9)", "agent_conflicts")
    with collecting_warnings():
        assert audit(pd.read_csv(path), copies=2).ranks == audit(path, copies=2).ranks
        assert audit(path, path, copies=2, agent_column="Username").own_values["u7"] == 3
    for other in (COLUMNS, '{"Al": ["Oak"]}', "[[1, 2]]"):
        assert "the outcome is missing" in cli("audit", file("b.txt", other)).err
    assert best(path, copies=3).ranks == {"1": 3}


def test_moodle_s_ranked_choices_are_rankings(file):
    labels = {2: "1. Choice", 1: "2. Choice"}
    users = ("Al Ash", [1, 2, ""], labels, "Fir"), ("Bo Bay", ["", 2, 1], labels, "Elm")
    path = file("a.csv", moodle(*users))
    assert read(path, copies=1) == (
        {"Al Ash": {"Elm": 1, "Oak": 2}, "Bo Bay": {"Elm": 1, "Fir": 2}},
        "",
    )
    with collecting_warnings():
        assert not audit(path, path).broken_constraints
        assert audit(path, path, bar_missing=True).broken_constraints


def test_real_rankings_as_they_come(real):
    mig, spa = real / "mig", real / "spa"
    options = {"format": "ranks", "capacity": 1, "copies": mig / "seats.csv"}
    result = audit(mig / "ranks.csv", mig / "assignment.csv", **options)
    assert result.ranks == {"1": 83, "2": 45, "3": 15, "4": 5, "5": 2}
    assert len(result.failing["ef"]) == 67
    places, _ = read(real / "agh/00009-00000001.soc")
    assert len(places) == 146 and {len(own) for own in places.values()} == {9}
    options = {"capacity": 1, "copies": spa / "projects.txt"}
    places, said = read(spa / "students.txt", group_capacity=spa / "lecturers.txt", **options)
    assert len(places) == 100 and sum(len(own) < 5 for own in places.values()) == 39
    assert "names 'p13' twice" in said


@pytest.mark.parametrize("other", ["Mentor's name", "Sponsor's name"])
def test_a_column_of_few_names_does_not_name_the_people_beside_one_of_many(other, tmp_path):
    rows = [f"{boss},{name},Oak,Elm" for boss, name in zip("XXXYYY", "ABCDEF", strict=True)]
    (path := tmp_path / "form.csv").write_text(
        "\n".join([f"{other},Full name,1st choice,2nd choice", *rows])
    )
    with collecting_warnings() as said:
        assert read_instance(path).agents == tuple("ABCDEF")
    assert any("named by 'Full name'" in text for text in said)
