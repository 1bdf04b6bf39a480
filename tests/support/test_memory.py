"""What a run holds, and the limits of Linux's control groups, on a made-up tree of their files."""

import tracemalloc

import pytest
from samples import one_layer

import bidiffusion as bd
from bidiffusion.support import checks

V1, V2 = "sys/fs/cgroup/memory", "sys/fs/cgroup"
LIMIT = "100000000"


@pytest.mark.parametrize(
    "files",
    [
        {"proc/self/cgroup": "0::/", f"{V2}/memory.max": LIMIT},
        {"proc/self/cgroup": "0::/job/step", f"{V2}/job/memory.max": LIMIT, f"{V2}/job/step/memory.max": "max"},
        {"proc/self/cgroup": "5:cpu:/\n4:memory:/slurm/job", f"{V1}/slurm/job/memory.limit_in_bytes": LIMIT},
        {"proc/self/cgroup": "4:memory:/docker/unmounted", f"{V1}/memory.limit_in_bytes": LIMIT},
        {f"{V2}/memory.max": "900000000", f"{V2}/memory.current": "850000000", f"{V2}/memory.stat": "file 50000000"},
    ],
    ids=["version 2", "nested", "version 1", "version 1 in a container", "mostly in use"],
)
def test_a_run_beyond_the_limit_is_refused(monkeypatch, tmp_path, files):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(checks, "_ROOT", tmp_path)
    with pytest.raises(ValueError, match="need 0.16 GB, and 0.1 GB are free"):
        bd.solve(one_layer(), bd.FiniteVolume(5e6), steps=1)


@pytest.mark.parametrize("steps", [100, 2000, 4000])  # so that the values end in each of the two working arrays
def test_an_explicit_run_holds_three_arrays(steps):
    """The start, and the values before and after a block. The tiles' scratch is far less than half of a fourth."""
    problem, cells = one_layer(initial=0), 10**7 + 1
    bd.solve(problem, bd.Nodal(10), steps=1)
    tracemalloc.start()
    try:
        bd.solve(problem, bd.Nodal(cells), steps=steps, progress=False)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 3.5 * 8 * cells
