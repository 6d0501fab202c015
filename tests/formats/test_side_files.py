"""Files of seats, capacities and entitlements, and numpy's files."""

import io
from collections import Counter

import numpy as np
import pytest

from fairaudit import InputError, LimitError, audit, read_instance
from tests.formats.test_instances import workbook
from tests.formats.test_strays import matrix, read

VALUES = {"Pia": {"art": 5, "law": 3, "7": 2}, "Quin": {"art": 1, "law": 4, "7": 6}}
SEATS = {"art": 2, "law": 1, "7": 4}


def saved(*array, **arrays):
    (np.save if array else np.savez_compressed)(out := io.BytesIO(), *array, **arrays)
    return out.getvalue()


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("art,2\nlaw,1\n7,4\n", ""),
        ("art 2\nlaw 1\n7 4\n", ""),
        ("art: 2\nlaw: 1\n\n7: 4\n", ""),
        ("art=2\nlaw = 1\n7=4\n", ""),
        ("Anzahl;Kurs;Raum\n2;art;101\n1;law;102\n4;7;103\n", "not column 'Raum'"),
        ("2,art\n1,law\n4,7\n", ""),
        ("Seats;Course\n2,0;ART\n1,0;law\n4,0;7\n", ""),
        (",course,n\n0,art,2\n1,law,1\n2,7,4\n", ""),
        ("art,law,7\n2,1,4\n", ""),
        ("course,art,law,7\nseats,2,1,4\n", ""),
        ("2\n1\n4\n", ""),
        ("2,1,4\n", ""),
        ('{"art": 2, "law": 1, "7": 4}', ""),
        ("[2, 1, 4]", ""),
        (saved(np.array([2, 1, 4])), ""),
        (saved(np.array([[2.0], [1.0], [4.0]])), ""),
        (saved(values=np.eye(3), lb=np.ones(3), seats=np.array([2, 1, 4])), "the array 'seats'"),
        ("Seats this autumn\n\nart,2\nlaw,1\n7,4\n", "title"),
        ("Autumn,2024\ncourse,seats\nart,2\nlaw,1\n7,4\n", "title"),
        ("art,2\nlaw,1\n7,4\nYhteensä,7\n", "'Yhteensä', which is the sum"),
        ("course,seats\nTotal,7\nart,2\nlaw,1\n7,4\n", "'Total', which is the sum"),
        ("art,2\nlaw,1\n7,4\n,7\n", "row 4, which is the sum"),
        ("art,law,7,Total\n2,1,4,7\n", "'Total', which is the sum"),
        ("art,2\nlaw,1\n7,4\nAs of May\n", "skipped row 4"),
        ("art,2,Dr Ng\nlaw,1,\n7,4,Dr Oz\n", "read column B, not column C"),
        ("art 2 l1\nlaw 1 l2\n7 4 l1\n", "not column C"),
        ("1,art,2\n2,law,1\n3,7,4\n", "not column A"),
        ("room,min seats,course,max\n101,1,art,2\n102,1,law,1\n7,2,7,4\n", "read column 'max'"),
        (workbook([["Seats"], ["id", "x", "n"], [9, "art", 2], [5, "law", 1], [3, 7, 4]]), "'n'"),
    ],
    ids=lambda content: repr(content[:16]),
)  # fmt: skip
def test_a_file_of_seats_is_read_as_any_table(content, warning, file):
    instance, said = read(VALUES, copies=file("seats.txt", content))
    assert Counter(instance.items) == SEATS
    assert warning in said
    assert bool(said) == bool(warning)


@pytest.mark.parametrize(
    "content", ["1,2\n2,3\n3,1\n", "seats,course\n2,1\n3,2\n1,3\n", "n,item\n2,1\n3,2\n1,3\n"]
)
def test_where_names_are_numbers_the_headings_decide(content, file):
    instance = read_instance([[1, 2, 3]], copies=file("seats.csv", content))
    assert Counter(instance.items) == {"1": 2, "2": 3, "3": 1}


@pytest.mark.parametrize("content", ["0,3\n1,2\n2,1\n", "1,2\n9,9\n"])
def test_counts_are_not_taken_for_names_that_are_numbers(content, file):
    with pytest.raises(InputError, match="unknown item"):
        read_instance([[1, 2, 3]], copies=file("seats.csv", content))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("arts,2\nlaw,1\n7,4\n", "row 1: unknown item 'arts'; did you mean 'art'"),
        ("art,2\n7,4\nlaws,6\n", "row 3: unknown item 'laws'"),
        ("art,2\nlaw,1\n7,4\nmusic,3\n", "row 4: unknown item 'music'"),
        ("course,seats\nx,2\ny,1\n", "row 2: unknown item 'x'"),
        ("course,a,b\nart,2,1\nlaw,1,1\n7,4,1\n", "column 'a' and column 'b' could each"),
        ("course,min,teacher\nart,2,Ng\nlaw,1,Oz\n", "one of numbers headed 'capacity'"),
        ("course,seats\nart,1,200\nlaw,1\n", "row 2 has more cells than the header"),
        ("art,2.5\nlaw,1\n", "row 1: the number for 'art' must be a whole number"),
        ("art,2\nlaw,\n", "row 2: the number for 'law' must be a whole number"),
        ("2\n1\n", "2 entries are given, but 3 were expected"),
        (saved(np.eye(3)), "expected one row of numbers"),
        (saved(a=np.ones(3), b=np.ones(3)), "unclear which of the arrays 'a' and 'b'"),
    ],
    ids=lambda content: repr(content[:16]),
)
def test_a_doubtful_file_of_seats_is_refused(content, message, file):
    with pytest.raises(InputError, match=f"seats.csv: .*{message}"):
        read_instance(VALUES, copies=file("seats.csv", content))


@pytest.mark.parametrize(
    "content",
    [
        "Pia,3\nQuin,1\n",
        "The will\nShare;Heir\n0,25;Quin\n0,75;Pia\n1;Total\n",
        "name,capacity,entitlement\nPia,1,75%\nQuin,2,25%\n",
        "Pia,3/4,daughter\nQuin,1/4,nephew\n",
        saved(np.array([0.75, 0.25])),
    ],
    ids=lambda content: repr(content[:16]),
)
def test_entitlements_from_a_file(content, file):
    path, table = file("a=b.csv", content), file("values.csv", "who,a,b\nPia,5,3\nQuin,1,4\n")
    for source, given in ((VALUES, path), (table, str(path)), (table, path)):
        assert read(source, entitlements=given)[0]._model.parts == (3, 1)


def test_a_file_of_entitlements_needs_everyone(file):
    with pytest.raises(InputError, match="'Quin' has no entitlement"):
        read_instance(VALUES, entitlements=file("a.csv", "Pia,3\n"))
    with pytest.raises(InputError, match="row 2: agent 'Quin' needs an entitlement above 0"):
        read_instance(VALUES, entitlements=file("a.csv", "Pia,3\nQuin,0\n"))


@pytest.mark.parametrize("dtype", ["<f8", ">f8", "f4", "u1", ">i8"])
def test_a_numpy_file_is_a_matrix(dtype, file):
    array = np.asfortranarray(np.array([[9, 1, 0], [2, 7, 3]], dtype))
    assert matrix(read_instance(file("a.npy", saved(array)))) == array.tolist()
    assert matrix(read_instance(file("a.npz", saved(x=array.T)), transpose=True)) == array.tolist()


def test_an_archive_of_several_arrays(file):
    path = file("a.npz", saved(x=np.eye(2), y=np.ones((2, 2)), loads=np.ones(2)))
    with pytest.raises(InputError, match=r"'x' and 'y'.*`sheet`"):
        read_instance(path)
    assert matrix(read_instance(path, sheet="y")) == [[1, 1], [1, 1]]
    outcome = file("x.npy", saved(np.eye(2)))
    assert audit(path, outcome, sheet="x").ex_post["ef"].factor == 1


class Tripwire:
    def __reduce__(self):
        return pytest.fail, ("the file was unpickled",)


@pytest.mark.parametrize(
    ("content", "error", "message"),
    [
        (saved(np.array([[Tripwire()]])), InputError, "pickled"),
        (saved(x=np.array([[Tripwire()]])), InputError, "pickled"),
        (saved(np.array([[1j]])), InputError, "real numbers"),
        (saved(np.ones(3)), InputError, "agents by items"),
        (saved(np.eye(9))[:-9], InputError, "not a readable numpy file"),
        (saved(x=np.eye(9))[:-9], InputError, "not a readable numpy file"),
        (saved(np.eye(2)).replace(b"}", b" "), InputError, "not a readable numpy file"),
        (saved(np.eye(2)).replace(b"2), }      ", b"200000000)}"), LimitError, "cells"),
    ],
    ids=range(8),
)
def test_a_bad_numpy_file(content, error, message, file):
    with pytest.raises(error, match=message):
        read_instance(file("a.npy", content))


def test_midl_as_it_comes(real, file):
    midl = real / "midl"
    scores = np.load(midl / "scores.npy")
    instance = read_instance(midl / "scores.npy", transpose=True)
    assert [float(instance.value("5", [g])) for g in instance.items] == scores[:, 4].tolist()
    clipped = file("scores.npy", saved(scores.clip(0)))
    instance = read_instance(
        clipped, transpose=True, capacity=midl / "covs.npy", copies=midl / "loads.npy"
    )
    assert (len(instance.agents), len(instance.items)) == (118, 4 * 177)
    best_three = np.sort(scores[:, 4].clip(0))[-3:].sum()
    assert float(instance.value("5", instance.items)) == pytest.approx(best_three)
