"""Limits, shells, signals and disks as a batch system has them. All of them are mocks."""

import os
import signal
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
from helpers import controller

import riemann_moments as rm
from riemann_moments.backend import machine
from riemann_moments.backend.parallel import launch
from riemann_moments.backend.parallel.ranks import Ranks

MODEL = rm.Model(2, 0.1)
LAYOUTS = {
    "version 2": (
        "0::/slurm/job_7/step_0",
        {
            "slurm/memory.max": "90000000",
            "slurm/job_7/memory.max": "50000000",
            "slurm/job_7/cpu.max": "350000 100000",
            "slurm/job_7/step_0/memory.max": "max",
            "slurm/job_7/step_0/cpu.max": "max 100000",
            "slurm/job_8/memory.max": "1000",
        },
    ),
    "version 1": (
        "4:memory:/slurm/job_7\n2:cpu,cpuacct:/job:7/step_0\n1:name=systemd:/\n0::/",
        {
            "memory/memory.limit_in_bytes": "9223372036854771712",
            "memory/slurm/job_7/memory.limit_in_bytes": "50000000",
            "cpu,cpuacct/job:7/cpu.cfs_quota_us": "150000",
            "cpu,cpuacct/job:7/cpu.cfs_period_us": "50000",
            "cpu,cpuacct/job:7/step_0/cpu.cfs_quota_us": "-1",
            "cpu,cpuacct/job:7/step_0/cpu.cfs_period_us": "50000",
        },
    ),
    "container": ("0::/", {"memory.max": "50000000", "cpu.max": "300000 100000"}),
    "container that sees the host's names": (
        "4:memory:/docker/a1\n2:cpu,cpuacct:/docker/a1",
        {
            "memory/memory.limit_in_bytes": "50000000",
            "cpu/cpu.cfs_quota_us": "300000",
            "cpu/cpu.cfs_period_us": "100000",
        },
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_limits_of_control_groups(layout, monkeypatch):
    monkeypatch.setattr(machine, "MEMBERSHIP", Path("membership"))
    monkeypatch.setattr(machine, "CGROUPS", Path("groups"))
    monkeypatch.setattr(machine, "_affinity", lambda: frozenset(range(64)))
    for name in ("OMP_NUM_THREADS", "OMP_PROC_BIND", "OMP_PLACES"):
        monkeypatch.delenv(name, raising=False)
    assert Ranks().default_threads() == 64

    membership, files = LAYOUTS[layout]
    Path("membership").write_text(membership + "\n")
    for name, text in files.items():
        Path("groups", name).parent.mkdir(parents=True, exist_ok=True)
        Path("groups", name).write_text(text + "\n")
    assert Ranks().default_threads() == 3 and machine.own_memory() == 50_000_000
    with pytest.raises(rm.InputError, match="memory"):
        controller(MODEL, [1024, 1024])


@pytest.mark.parametrize(
    ("ancestors", "terminal", "ranks"),
    [
        (["bash", "slurmstepd"], "/dev/pts/1", 1),
        (["bash", "tmux: server", "systemd"], "/dev/pts/2", 1),
        (["slurmstepd"], "/dev/pts/1", 4),  # srun --pty of the program itself
        (["wrapper.sh", "slurmstepd"], None, 4),  # srun, typed into the shell
        (["hydra_pmi_proxy", "mpiexec", "bash", "slurmstepd"], "/dev/pts/1", 4),
    ],
)
def test_commands_in_a_slurm_shell_are_serial(ancestors, terminal, ranks, monkeypatch):
    variables = {"SLURM_PROCID": "0", "SLURM_STEP_NUM_TASKS": "4", "SLURM_PTY_PORT": "1"}
    monkeypatch.setattr(os, "environ", variables)
    parents = [SimpleNamespace(name=name.__str__) for name in ancestors]
    process = SimpleNamespace(parents=lambda: parents, terminal=lambda: terminal)
    monkeypatch.setattr(psutil, "Process", lambda: process)
    monkeypatch.setattr(launch, "_is_in_slurm_shell", launch._is_in_slurm_shell.__wrapped__)
    monkeypatch.setattr("multiprocessing.parent_process", lambda: None)
    assert launch.launched() == (0, ranks)


def test_a_misspelt_switch_is_refused(monkeypatch):
    monkeypatch.setenv("RIEMANN_MOMENTS_MPI", "of")
    with pytest.raises(rm.InputError, match="RIEMANN_MOMENTS_MPI must be"):
        controller(MODEL, [8])


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_ignored_signal_stays_ignored(number):
    claw = controller(MODEL, [8])
    claw.solver.before_step = lambda solver, state: signal.raise_signal(number)
    previous = signal.signal(number, signal.SIG_IGN)
    try:
        claw.run()
    except KeyboardInterrupt:
        pytest.fail("the run stopped")
    finally:
        afterwards = signal.signal(number, previous)
    assert claw.solution.t == 2 and afterwards is signal.SIG_IGN


def test_a_checkpoint_goes_only_when_its_replacement_is_on_the_disk(monkeypatch):
    checkpoint, synced = Path("out/stopped.checkpoint"), []

    def note(descriptor):
        assert checkpoint.exists()
        synced.append(os.fstat(descriptor).st_ino)

    def stop(claw):
        claw.solver.before_step = lambda solver, state: signal.raise_signal(signal.SIGTERM)
        with pytest.raises(SystemExit):
            claw.run()

    monkeypatch.setattr(os, "fsync", note)
    stop(controller(MODEL, [64], outdir="out", num_output_times=2, tfinal=8))
    stop(rm.resume("out"))
    assert synced == [checkpoint.stat().st_ino]
    synced.clear()
    rm.resume("out").run()
    # The first frame and its name, and no later frame.
    replacement = [Path("out"), *Path("out").glob("*0001*")]
    assert sorted(synced) == sorted(path.stat().st_ino for path in replacement)
    assert not checkpoint.exists()
