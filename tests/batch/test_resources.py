import os

import pytest

from deghost_cli.batch import resources

PLENTY = {"proc/meminfo": "MemTotal: 9 kB\nMemAvailable: 64000000 kB\n"}
NEW, OLD = {"proc/self/cgroup": "0::/jobs/mine\n"}, {"proc/self/cgroup": "4:cpu,cpuacct:/mine\n"}


@pytest.mark.parametrize(
    ("files", "jobs"),
    [
        ({}, 16),
        (NEW | {"sys/fs/cgroup/jobs/mine/cpu.max": "max 100000"}, 16),
        (NEW | {"sys/fs/cgroup/jobs/cpu.max": "250000 100000"}, 3),
        (
            NEW
            | {
                "sys/fs/cgroup/memory.max": "2200000000",
                "sys/fs/cgroup/memory.stat": "anon 500000000\nfile 1600000000",
            },
            4,
        ),
        (
            OLD
            | {
                "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us": "200000",
                "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us": "100000",
            },
            2,
        ),
        ({"proc/meminfo": "MemAvailable: 100000 kB"}, 1),
    ],
)
def test_the_default_jobs_keep_within_the_quota_and_the_free_memory(
    tmp_path, monkeypatch, files, jobs
):
    for name, text in (PLENTY | files).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(resources, "SYSTEM", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16))
    assert resources.default_jobs() == jobs
