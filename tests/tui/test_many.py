import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import contents, mt4_lines, random_ticks, rows_of, wait_until, write
from tests.terminal import DATUI
from tui.cli.main import run

SWEEP = "sweep mg --vary psi=0,0.1 --vary adapt=none,latest --trials 3 --ticks 5000"
LONG = "sweep mg --vary psi=0,0.02,0.04,0.06,0.08,0.1 --trials 4 --ticks 1000000 --seed 1"


def written(folder):
    return {path.parent.name: path.stat().st_mtime_ns for path in Path(folder).glob("*/lags.csv")}


@pytest.mark.slow
def test_a_sweep_gives_each_case_what_its_own_run_would_whatever_the_jobs(datui):
    assert datui(SWEEP, "--seed 1 --jobs 2 --out two")[0] == 0
    datui(SWEEP, "--seed 1 --jobs 1 --out one")
    assert contents("one") == contents("two")
    rows = rows_of("one/summary.csv")
    grid = [(row["param_psi"], row["param_adapt"], row["error"]) for row in rows]
    assert grid == [(psi, adapt, "") for psi in ("0.0", "0.1") for adapt in ("none", "latest")]
    datui("live mg --psi 0.1 --adapt latest --trials 3 --ticks 5000 --seed 1 --headless --out own")
    case, own = contents(Path("one", rows[3]["case"])), contents("own")
    assert all(case[name] == own[name] for name in own if name.endswith(".csv"))


@pytest.mark.slow
def test_a_sweep_keeps_finished_cases_and_redoes_changed_ones(datui):
    datui(SWEEP, "--jobs 1 --out o")
    first, summary = written("o"), Path("o/summary.csv").read_bytes()
    write("o/psi=0,adapt=none/spread.csv", "spread,width,count,probability\n")
    assert "3 of 4" in datui(SWEEP, "--jobs 1 --out o")[2]
    assert [name for name in first if written("o")[name] != first[name]] == ["psi=0,adapt=none"]
    assert Path("o/summary.csv").read_bytes() == summary
    datui(SWEEP, "--jobs 1 --out o --max-lag 7 --figures")
    assert {len(rows_of(f"o/{name}/lags.csv")) for name in first} == {8}
    assert Path("o/lambda.png").exists() and Path("o/response.pdf").exists()


@pytest.mark.slow
def test_a_bad_file_fails_its_own_case_and_a_changed_one_is_read_again(datui):
    for name in ("a", "b", "deep/a"):
        write(f"in/{name}.csv", mt4_lines(random_ticks(200)))
    write("in/bad.csv", "no ticks here\n")
    batch = "batch in missing.csv --jobs 1 --out o"
    assert datui(batch, "--figures")[0] == 1
    rows = {row["case"]: (row["ticks"], row["error"]) for row in rows_of("o/summary.csv")}
    assert rows["in_a"] == rows["in_b"] == rows["in_deep_a"] == ("200", "")
    assert "bid and an ask" in rows["in_bad"][1] and "no file" in rows["missing"][1]

    before, status = written("o"), Path("in/b.csv").stat()
    write("in/b.csv", Path("in/b.csv").read_text().replace("2024/", "2025/"))
    os.utime("in/b.csv", ns=(status.st_atime_ns, status.st_mtime_ns + (os.name == "nt") * 100))
    write("in/deep/a.csv", "")
    datui(batch)
    assert written("o")["in_a"] == before["in_a"]
    assert written("o")["in_b"] != before["in_b"]
    assert "in_deep_a" not in written("o")


@pytest.fixture(scope="module")
def local_result(tmp_path_factory):
    out = tmp_path_factory.mktemp("local")
    assert run([*LONG.split(), "--out", str(out)]) == 0
    return contents(out)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.slow
def test_an_interrupted_sweep_resumes(datui, local_result):
    process = subprocess.Popen([DATUI, *LONG.split(), "--out", "o"], start_new_session=True)
    try:
        wait_until(lambda: written("o"))
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(60) == 130
    finally:
        process.kill()
    done = written("o")
    assert 0 < len(done) < 6
    assert sum(row["complete"] == "true" for row in rows_of("o/summary.csv")) == len(done)
    assert datui(LONG, "--out o")[0] == 0
    assert done.items() <= written("o").items()
    assert contents("o") == local_result


@pytest.fixture
def cluster():
    """A scheduler and two workers on loopback: a client, their processes, and a way to add more."""
    Client = pytest.importorskip("distributed").Client
    dask, started = str(Path(DATUI).with_name("dask")), []
    Path("elsewhere").mkdir()

    def start(*words, **details):
        folder = "elsewhere" if words[0] == dask else "."
        started.append(subprocess.Popen(words, cwd=folder, **details))
        return started[-1]

    loopback = (
        "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0 --scheduler-file s.json"
    )
    try:
        start(dask, "scheduler", "--port", "0", *loopback.split())
        with Client(scheduler_file="elsewhere/s.json", timeout=60) as client:
            assert client.scheduler.address.startswith("tcp://127.0.0.1:")
            for name in "ab":
                start(dask, "worker", *f"--name {name} --nthreads 1 --no-nanny {loopback}".split())
            client.wait_for_workers(2, timeout=60)
            yield client, tuple(started), start
    finally:
        for process in started:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_local_result(cluster, local_result):
    client, (_, _, worker_b), start = cluster
    workers = client.scheduler_info()["workers"]
    doomed = next(key for key, worker in workers.items() if worker["name"] == "b")
    on_cluster = ("--scheduler", client.scheduler.address)
    sweep = start(DATUI, *LONG.split(), *on_cluster, "--out", "o")
    wait_until(lambda: written("o") and client.processing()[doomed])
    worker_b.kill()
    assert len(written("o")) < 6
    assert sweep.wait(300) == 0
    write("in.csv", mt4_lines(random_ticks(200)))
    assert start(DATUI, "batch", "in.csv", *on_cluster, "--out", "b").wait(120) == 0
    assert contents("o") == local_result
    assert rows_of("b/summary.csv")[0]["ticks"] == "200"


@pytest.mark.slow
def test_a_lost_scheduler_gets_one_line(cluster):
    client, (scheduler, *_), start = cluster
    command = [DATUI, *LONG.split(), "--scheduler", client.scheduler.address, "--out", "o"]
    client.close()
    sweep = start(*command, stderr=subprocess.PIPE, text=True)
    wait_until(lambda: written("o"))
    scheduler.kill()
    told = sweep.communicate(timeout=120)[1].splitlines()
    assert (sweep.returncode, len(told), "scheduler was lost" in told[0]) == (1, 1, True), told
