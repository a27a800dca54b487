"""Threads, container limits, and a real Dask cluster on loopback."""

import os
import signal
import subprocess
import sys
import threading

import pytest

import proged_widgets as pw
from proged_widgets.cli import main
from proged_widgets.search import parallel
from proged_widgets.search.parallel import Workers, usable_cores
from proged_widgets.search.run import Run
from proged_widgets.search.settings import checked
from proged_widgets.search.strategies import monte_carlo
from proged_widgets.studies.experiment_trials import conduct, load_outcomes, paper_plan

DATA = pw.Dataset.feynman("I.12.2", rows=100)
PROBLEMS = ["I.12.1", "I.12.2", "I.14.3", "I.14.4", "I.25.13", "I.29.4"]
PLAN = paper_plan(runs=2, samples=1_000, problems=PROBLEMS)
V2, V1 = "sys/fs/cgroup/", "sys/fs/cgroup/cpu/"


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({}, 64),
        ({V2 + "cpu.max": "max 100000"}, 64),
        ({V2 + "cpu.max": "50000 100000"}, 1),
        ({V2 + "cpu.max": "250000 100000"}, 3),
        ({V1 + "cpu.cfs_quota_us": "-1", V1 + "cpu.cfs_period_us": "100000"}, 64),
        ({V1 + "cpu.cfs_quota_us": "200000", V1 + "cpu.cfs_period_us": "100000"}, 2),
        ({"proc/self/cgroup": "0::/a/b", V2 + "a/cpu.max": "4 1", V2 + "c/cpu.max": "1 1"}, 4),
    ],
)
def test_a_containers_quota_limits_the_cores(tmp_path, monkeypatch, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert usable_cores(tmp_path) == cores


def test_threads_work_at_once_and_answer_in_order(monkeypatch):
    monkeypatch.setattr(parallel, "usable_cores", lambda: 2)
    both = threading.Barrier(2, timeout=30)

    def meet(number):
        both.wait()
        return number

    assert Workers(8).count == 2
    assert list(Workers(-1).map(meet, zip(range(10)))) == list(range(10))


@pytest.mark.parametrize("settings", [{"count": 0}, {"count": 1.5}, {"client": "tcp://a:1"}])
def test_bad_workers_are_refused(settings):
    with pytest.raises(pw.InputError, match="workers is|not a Dask client"):
        Workers(**settings)


def screened(result):
    board = [(str(e), e.error, e.log_prior) for e in result.leaderboard(5)]
    return result.samples, result.unique, result.coverage, result.history, board


def untimed(outcomes):
    return {trial: outcome._replace(seconds=0) for trial, outcome in outcomes.items()}


@pytest.fixture(scope="module")
def run_alone():
    return screened(pw.discover(DATA, strategy="monte-carlo", samples=40_000))


@pytest.fixture(scope="module")
def study_alone():
    return untimed(list(conduct(PLAN))[-1])


def test_threads_give_the_results_of_one_core(run_alone, study_alone, monkeypatch):
    monkeypatch.setattr(parallel, "usable_cores", lambda: 2)
    assert screened(pw.discover(DATA, None, "monte-carlo", 40_000, workers=2)) == run_alone
    assert untimed(list(conduct(PLAN, workers=2))[-1]) == study_alone


@pytest.mark.parametrize(("strategy", "samples"), [("enumerate", 30_000), ("guided", 90_000)])
def test_a_seed_gives_one_result_on_any_number_of_threads(strategy, samples, monkeypatch):
    monkeypatch.setattr(parallel, "usable_cores", lambda: 3)
    data = pw.Dataset.feynman("I.13.12", rows=200, noise=0.001)
    alone, shared = (pw.discover(data, None, strategy, samples, workers=n) for n in (1, 3))
    assert screened(shared) == screened(alone)
    assert alone.samples == samples


def test_a_batch_is_shared_with_the_thread_that_finishes_it(monkeypatch):
    monkeypatch.setattr(parallel, "usable_cores", lambda: 2)
    both, threads = threading.Barrier(2, timeout=30), set()

    def meet():
        threads.add(threading.current_thread())
        both.wait()

    Workers(2).start([meet] * 4).finish()
    assert len(threads) == 2 and threading.current_thread() in threads


def test_a_fault_on_another_thread_is_raised_here(monkeypatch):
    monkeypatch.setattr(parallel, "usable_cores", lambda: 2)
    began = threading.Event()
    batch = Workers(2).start([lambda: (began.set(), 1 / 0)])
    assert began.wait(30)
    with pytest.raises(ZeroDivisionError):
        batch.finish()


QUIET = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}


def test_workers_that_join_late_are_given_work(run_alone, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(monte_carlo, "REMOTE_BATCH", 1_000)
    settings = {"n_workers": 0, "threads_per_worker": 2, "processes": False}
    settings |= {"host": "127.0.0.1", "protocol": "tcp://"}
    with (
        distributed.LocalCluster(**settings, **QUIET) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        run = Run(checked(DATA, strategy="monte-carlo"), client=client)
        submitted, submit, ahead = [], client.submit, []
        monkeypatch.setattr(
            client, "submit", lambda *a, **k: submitted.append(0) or submit(*a, **k)
        )
        cluster.scale(1)
        for taken, _ in enumerate(run.strategy.rounds(40_000)):
            ahead.append(len(submitted) - taken)
            if taken == 5:
                cluster.scale(3)
                client.wait_for_workers(3)
    assert max(ahead[:5]) <= 2 * 2 + 1 and max(ahead) == 2 * 6 + 1
    assert screened(pw.Result(run.settings, run.progress())) == run_alone


@pytest.fixture(scope="module")
def client(run_alone):  # after a run here, so that the workers find the kernels compiled
    distributed = pytest.importorskip("distributed")
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    with (
        distributed.LocalCluster(**settings, **QUIET) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def kill_a_worker(client):
    """Kill one of this cluster's two workers, which its nanny then replaces."""
    client.wait_for_workers(2)
    address, pid = min(client.run(os.getpid).items())
    os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))
    return address


def test_the_command_takes_a_scheduler(client, study_alone, tmp_path):
    options = ["--runs", "2", "--samples", "1000", "--problems", *PROBLEMS]
    options += ["--file", str(tmp_path / "study.json"), "--scheduler", client.scheduler.address]
    with pytest.importorskip("distributed").get_task_stream(client) as stream:
        assert main(["study", "full", *options]) == 0
    assert len(stream.data) == len(PLAN)
    assert untimed(load_outcomes(tmp_path / "study.json")) == study_alone


def test_a_run_on_a_cluster_survives_a_killed_worker(client, run_alone, monkeypatch):
    monkeypatch.setattr(monte_carlo, "REMOTE_BATCH", 2_000)
    run = Run(settings := checked(DATA, strategy="monte-carlo"), client=client)
    rounds = run.strategy.rounds(40_000)
    next(rounds)
    killed = kill_a_worker(client)
    list(rounds)
    assert screened(pw.Result(settings, run.progress())) == run_alone
    assert killed not in client.nthreads()


def test_a_study_on_a_cluster_survives_a_killed_worker(client, study_alone):
    steps = conduct(PLAN, client=client)
    next(steps)
    killed = kill_a_worker(client)
    assert untimed(list(steps)[-1]) == study_alone
    assert killed not in client.nthreads()


def test_a_first_search_adds_nothing_to_the_types_that_other_threads_read():
    program = """
import proged_widgets as pw, proged_widgets.kernels.compiling.compiler
from numba.core.typing.typeof import typeof_impl
before = set(typeof_impl.registry)
pw.discover(pw.Dataset.example(), samples=300)
assert set(typeof_impl.registry) == before
"""
    subprocess.run([sys.executable, "-c", program], check=True)
