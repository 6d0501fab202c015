"""A heading that only resembles `entitlement` is never passed over in silence."""

import pandas as pd
import pytest

from fairaudit import FairauditWarning, InputError, audit, read_instance

OUTCOME = {"A": ["a"], "B": ["b"]}


@pytest.mark.parametrize("heading", ["Entitlement (%)", "entitlement_pct", "Entitled share"])
@pytest.mark.parametrize("options", [{}, {"item_columns": "a,b"}, {"transpose": True}])
def test_a_table_names_the_option_that_reads_it(tmp_path, heading, options):
    frame = pd.DataFrame({"a": [2, 1], "b": [1, 2], heading: [75, 25]}, index=["A", "B"])
    frame = frame.T if "transpose" in options else frame
    frame.to_csv(path := tmp_path / "values.csv")
    for source in (path, frame):
        with pytest.warns(FairauditWarning, match="not read as entitlements.*`entitlements`"):
            assert audit(source, OUTCOME, **options).failing["ef"] == ()
        assert audit(source, OUTCOME, entitlements=heading, **options).failing["ef"] == ("A",)


def test_a_long_table_names_it_too(tmp_path):
    (path := tmp_path / "values.csv").write_text("agent,good,value,Entitlement (%)\nA,a,2,75\n")
    with pytest.raises(InputError, match="name it with `entitlements`"):
        read_instance(path)


def test_a_mapping_warns():
    with pytest.warns(FairauditWarning, match="'entitlement_pct' is read as an item"):
        read_instance({"A": {"a": 2, "entitlement_pct": 75}})
