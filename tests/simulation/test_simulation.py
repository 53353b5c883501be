import itertools
import subprocess
import sys
from contextlib import ExitStack, closing

import distributed
import numpy as np
import pandas as pd
import pytest
from builders import quick_fit, scenario_one

import doi_model as doi
from doi_model.cli import main
from doi_model.simulation import runner, scenarios
from doi_model.simulation.process import Question

SMALL = doi.Simulation([1, 4], ["BA(10,3)"], [60], 12, warmup=30, draws=30)


def fresh_centrality(ties, z):
    values, vectors = np.linalg.eig(ties * np.where(z, 1, 0.1))
    return np.abs(vectors[:, values.real.argmax()])


@pytest.mark.parametrize("scenario", range(1, 8))
def test_true_effects_match_the_papers_formulas_over_all_assignments(scenario, monkeypatch):
    monkeypatch.setattr(scenarios, "_TRUTH_ASSIGNMENTS", 20_000)
    rng = np.random.default_rng(0)
    network = scenarios.make_network("BA(4,2)", 7, rng)
    processes = scenarios.processes(network, [scenario, 6, 7], rng)
    ties, x, u = network.toarray(), processes[7].setting.units.to_numpy()[:, :9], processes[6].direct / 3

    def mean(z):
        plain, central = (
            ties @ (weight * z) / (ties.sum(axis=1) + 1) for weight in (1, fresh_centrality(ties, z))
        )
        base = -1 + 1.5 * x[:, 0]
        return [
            base + 3 * z + 2 * plain,
            base + 3 * z + 2 * central,
            (base + 2 * central) * np.exp(-0.5 * z * central),
            (base + 3 * z + 2 * central) * np.exp(-0.5 * central),
            (base + 3 * z + 2 * central) * np.cos(np.pi * 0.5 * central),
            base + 0.5 * u + 3 * z * u + 2 * u * plain,
            -1 + x @ [1.5, 0.5, -0.5, 0.6, -0.6, 0.8, -0.8, 1, -1] + 3 * z + 2 * plain,
        ][scenario - 1]

    every = np.array(list(itertools.product([0, 1], repeat=7)))
    means = np.array([mean(z) for z in every])
    process = processes[scenario]
    truth = {"E-ATE": process.true(Question("e_ate")), "E-ASE": process.true(Question("e_ase"))}
    error = 4.5 * means.std(axis=0).max() / np.sqrt(10_000)
    assert truth["E-ATE"] == pytest.approx(means[every == 1].mean() - means[every == 0].mean(), abs=error)
    assert truth["E-ASE"] == pytest.approx(means[every == 0].mean() - means[0].mean(), abs=error)
    np.testing.assert_allclose(process.observed_index(), mean(process.setting.treated), atol=1e-4)


def test_performance_measures():
    cell = {"scenario": 1, "network": "ER(0.01)", "n_units": 1000, "method": "DoI, x", "estimand": "E-ATE"}
    rows = [
        [cell | {"repetition": index, "truth": 3.0, "mean": mean, "lower": mean - 1, "upper": mean + 1}]
        for index, mean in enumerate([3.5, 5.5])
    ]
    found = runner.table_of(SMALL, rows).iloc[0]
    assert list(found[["bias", "bias_se", "mse", "coverage", "width", "paper_bias", "paper_mse"]]) == [
        1.5,
        1,
        3.25,
        0.5,
        2,
        0.0032,
        0.0033,
    ]


def test_results_do_not_depend_on_workers_and_a_stopped_study_resumes(tmp_path, monkeypatch):
    whole, journal = doi.simulate(SMALL, workers=1), tmp_path / "journal"
    with closing(runner.stream(SMALL, 2, journal=journal)) as results:
        list(itertools.islice(results, 5))
    journal.write_text(journal.read_text() + '\n["cut sh')
    work, done = runner._work, []
    monkeypatch.setattr(runner, "_work", lambda *arguments: done.append(1) or work(*arguments))
    pd.testing.assert_frame_equal(doi.simulate(SMALL, workers=3, journal=journal), whole, check_exact=True)
    assert len(done) == 7


def test_the_command_and_an_own_network(tmp_path):
    arguments = [
        "simulate",
        "--networks",
        "ER(0.1),BA(10,3)",
        "--sizes",
        "50",
        "--repetitions",
        "3",
        "--methods",
        "ht",
        "--out",
        str(tmp_path / "t.csv"),
    ]
    assert main(arguments) == 0
    assert list(pd.read_csv(tmp_path / "t.csv")["network"]) == ["BA(10,3)", "ER(0.1)"]
    assert list(
        doi.simulate(doi.Simulation(repetitions=2, methods=["hajek"], own_network=doi.sample()))["n_units"]
    ) == [600]


def test_a_dask_cluster_that_loses_a_worker(tmp_path):
    wanted = doi.Simulation([1], ["BA(10,3)"], [100], 24, ["damped_share"], warmup=300, draws=300)
    expected = doi.simulate(wanted)
    local = dict.fromkeys(("dashboard_address", "worker_dashboard_address"), "127.0.0.1:0")
    local |= {"host": "127.0.0.1", "protocol": "tcp", "processes": False, "threads_per_worker": 1}
    with ExitStack() as stack:
        cluster = stack.enter_context(distributed.LocalCluster(n_workers=0, **local))
        address = cluster.scheduler_address
        command = [sys.executable, "-m", "dask", "worker", address, "--nthreads", "1", "--no-nanny"]
        command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        doomed = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=tmp_path))
        stack.callback(doomed.kill)
        results = []
        with distributed.Client(address, timeout=90) as client:
            client.wait_for_workers(1, timeout=90)
        for rows in runner.stream(wanted, scheduler=address):
            results.append(rows)
            if len(results) == 3:  # all so far came from another process
                cluster.scale(1)
                doomed.kill()
        pd.testing.assert_frame_equal(runner.table_of(wanted, results), expected, check_exact=True)
        fit, grid = quick_fit(scenario_one(0, n=100), "share"), {"count": {"mu": "count"}}
        pd.testing.assert_frame_equal(
            doi.sensitivity(fit, grid, scheduler=address).table(), doi.sensitivity(fit, grid).table()
        )
        plans = [doi.plan((12, 8), direct=1, repeats=2, scheduler=each).table for each in (address, None)]
        pd.testing.assert_frame_equal(*plans)
