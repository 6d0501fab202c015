import shutil
import subprocess
import sys
import time

import pandas as pd
import pytest
from conftest import case

import fairaudit

SETTINGS = {"generators": ["uniform", "perturbed"], "items": [4, 5], "seeds": 3, "betas": [1]}


@pytest.fixture(scope="module")
def serial():
    return fairaudit.sweep(**SETTINGS, jobs=1)


def test_rows_are_what_gap_and_best_give(serial):
    rows = serial.to_frame().set_index(["instance", "algorithm"])
    instance = fairaudit.instances.generate("perturbed", 3, 5, 2)
    assert len(rows) == 2 * 2 * 3 * 2
    assert rows.loc[("perturbed-3x5-2", "fair-envy-cycles"), "alpha_exact"] == str(
        fairaudit.gap(instance).algorithm.alpha
    )
    assert rows.loc[("perturbed-3x5-2", "optimum"), "optimum_lower"] == float(
        fairaudit.best(instance).alpha.lower
    )


def test_rows_do_not_depend_on_the_workers(serial, tmp_path):
    assert fairaudit.sweep(**SETTINGS, jobs=2, out=tmp_path / "rows.parquet") == serial
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "rows.parquet"), serial.to_frame())


def test_a_real_dask_cluster_gives_the_same_rows(serial):
    distributed = pytest.importorskip("distributed")
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
        assert fairaudit.sweep(**SETTINGS, scheduler=cluster.scheduler_address) == serial
        assert cluster.scheduler.n_tasks == 12


def test_a_failing_instance_is_a_row(tmp_path):
    shutil.copy(case("estate.csv"), tmp_path)
    (tmp_path / "broken.json").write_text("{")
    out = tmp_path / "rows.csv"
    for _ in range(2):  # the second run must not take the table for an instance
        fairaudit.sweep(tmp_path, algorithms=["round-robin", "two-agent-ef"], out=out, jobs=1)
    frame = pd.read_csv(out)
    assert list(frame["status"]) == ["error", "optimal", "error"]
    assert frame["error"][0].startswith("broken.json: line 1")
    assert "exactly 2 agents" in frame["error"][2]


def test_a_killed_sweep_resumes_with_no_row_lost_or_doubled(tmp_path):
    out, journal = tmp_path / "rows.csv", tmp_path / "rows.csv.partial"
    options = ["--generator", "uniform", "--seeds", "400", "--jobs", "1", "--out", out]
    with subprocess.Popen([sys.executable, "-m", "fairaudit", "sweep", *options]) as process:
        while process.poll() is None and not (
            journal.exists() and journal.read_text().count("\n") > 2
        ):
            time.sleep(0.005)
        process.kill()
    assert not out.exists()
    with journal.open("a") as file:
        file.write('{"key": "torn')
    resumed = fairaudit.sweep(generators="uniform", seeds=400, jobs=1, out=out)
    assert 2 < resumed.resumed < 400
    assert resumed.rows == fairaudit.sweep(generators="uniform", seeds=400, jobs=1).rows
    assert list(tmp_path.iterdir()) == [out]
