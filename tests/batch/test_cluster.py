import json
import socket
import subprocess
import sys
import time

import pytest
from distributed import Client

from tests.support import ENVIRONMENT, shell, started

KW = "deghost-kw long.sgy out.sgy --jobs 2"


@pytest.fixture
def cluster(tmp_path):
    """A scheduler's address and two workers' processes, all on loopback."""

    def dask(*words):
        return subprocess.Popen(
            [
                sys.executable,
                "-m",
                "dask",
                *words,
                "--host",
                "127.0.0.1",
                "--no-dashboard",
                "--dashboard-address",
                "127.0.0.1:0",
            ],
            cwd=tmp_path,
            env=ENVIRONMENT,
            stderr=subprocess.DEVNULL,
        )

    processes = [dask("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")]
    try:
        card = tmp_path / "scheduler.json"
        while not (card.exists() and card.read_text().endswith("}")):
            assert processes[0].poll() is None
            time.sleep(0.05)
        address = json.loads(card.read_text())["address"]
        processes += [dask("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with Client(address) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_a_local_runs_bytes(long_line, cluster):
    address, workers = cluster
    shell("deghost " + KW.replace("out.sgy", "local.sgy"), long_line)
    run = started(f"{KW} --scheduler {address}", long_line, 3)
    workers[0].kill()
    assert run.poll() is None and run.wait(120) == 0
    assert (long_line / "out.sgy").read_bytes() == (long_line / "local.sgy").read_bytes()


def test_blocks_of_neighbours_on_a_cluster(tmp_path, cluster):
    synth = "synth p.sgy --shot-count 8 --channels 24 --samples 160 --dip 3 --water-depth 150"
    command = "deghost deghost-kw p.sgy --side source"
    shell(f"deghost {synth}; {command} -j1 >a; {command} --scheduler {cluster[0]} >b", tmp_path)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


def test_a_scheduler_that_is_not_there(folder):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        done = shell(f"deghost deghost-kw p.sgy out.sgy --scheduler {address}", folder, 1)
    (line,) = done.stderr.splitlines()
    assert f"no Dask scheduler answers at {address}" in line and not list(folder.glob("*out*"))
