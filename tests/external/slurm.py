"""A real Slurm of one node, which listens on loopback and keeps everything in one folder."""

import contextlib
import getpass
import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.external.support import require, wait_for

CPUS = 8
_SEARCHED = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"])


class Cluster:
    def __init__(self, folder, **settings):
        self.folder, self._daemons = folder, {}
        self.configuration = folder / "slurm.conf"
        self._env = {**os.environ, "PATH": _SEARCHED, "SLURM_CONF": str(self.configuration)}
        host, user = socket.gethostname(), getpass.getuser()
        # Slurm binds to what the host's name resolves to, if it is told not to bind to all.
        self._address = socket.gethostbyname(host)
        if not self._address.startswith("127."):
            give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
            give_up(f"{host} is {self._address}, and the test cluster must stay on loopback")
        controller, node = _free_ports(self._address)
        short = host.partition(".")[0]
        settings = {
            "ClusterName": "tests",
            "SlurmctldHost": f"{short}({self._address})",
            "SlurmctldPort": controller,
            "SlurmdPort": node,
            "CommunicationParameters": "NoCtldInAddrAny,NoInAddrAny",
            "SlurmUser": user,
            "SlurmdUser": user,
            "AuthInfo": f"socket={folder}/socket",
            "StateSaveLocation": folder / "state",
            "SlurmdSpoolDir": folder / "spool",
            "SlurmctldPidFile": folder / "slurmctld.pid",
            "SlurmdPidFile": folder / "slurmd.pid",
            "ProctrackType": "proctrack/linuxproc",
            "TaskPlugin": "task/none",
            "MpiDefault": "none",
            "MailProg": "/bin/true",
            "SelectType": "select/cons_tres",
            "SelectTypeParameters": "CR_CPU",
            "SchedulerParameters": "batch_sched_delay=0,sched_interval=1",
            "SlurmdParameters": "config_overrides",
            "MessageTimeout": 4,
            "KillWait": 3,
            "ReturnToService": 1,
            "NodeName": f"node NodeHostname={short} NodeAddr={self._address} CPUs={CPUS} "
            "RealMemory=64000",
            "PartitionName": "main Nodes=node Default=YES State=UP",
        } | settings
        self.configuration.write_text("".join(f"{k}={v}\n" for k, v in settings.items()))

    def start(self):
        folder = self.folder
        for name in ("state", "spool"):
            (folder / name).mkdir()
        (folder / "key").write_bytes(os.urandom(128))
        (folder / "key").chmod(0o600)
        files = {"key-file": "key", "socket": "socket", "pid-file": "pid", "seed-file": "seed"}
        places = [f"--{option}={folder / name}" for option, name in files.items()]
        self._launch("munged", "--foreground", "--force", f"--origin={self._address}", *places)
        wait_for((folder / "socket").exists)
        self.start_controller()
        self._launch("slurmd", "-D", "-N", "node")
        self.wait_until_idle()

    def start_controller(self):
        self._launch("slurmctld", "-D")

    def stop_controller(self):
        self._end("slurmctld")

    def wait_until_idle(self):
        wait_for(lambda: self("sinfo", "--noheader", "--format=%T", check=False) == ["idle"])

    def stop(self):
        with contextlib.suppress(subprocess.SubprocessError, AssertionError):
            self.clear()
        for name in reversed(list(self._daemons)):
            self._end(name)

    def clear(self):
        self("scancel", "--partition=main")
        wait_for(lambda: not self("squeue", "--noheader"), 20)

    def jobs(self, name, states="all"):
        """Return the ids of the jobs of that name, oldest first."""
        ids = self("squeue", "--noheader", f"--name={name}", f"--states={states}", "--format=%i")
        return sorted(ids, key=int)

    def __call__(self, *command, check=True):
        done = subprocess.run(
            command, env=self._env, capture_output=True, text=True, check=check, timeout=60
        )
        return done.stdout.splitlines()

    def _launch(self, name, *arguments):
        with (self.folder / f"{name}.log").open("ab") as log:
            self._daemons[name] = subprocess.Popen(
                [shutil.which(name, path=_SEARCHED), *arguments],
                env=self._env,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )

    def _end(self, name):
        daemon = self._daemons.pop(name)
        daemon.terminate()
        with contextlib.suppress(subprocess.TimeoutExpired):
            daemon.wait(15)
        daemon.kill()
        daemon.wait()


@contextlib.contextmanager
def running_cluster(**settings):
    """Start a cluster, and point Slurm's commands at it and at no other."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", _SEARCHED)
        require("munged", "slurmctld", "slurmd", "sbatch")
        for name in [name for name in os.environ if name.startswith(("SLURM_", "SBATCH_"))]:
            patch.delenv(name)
        # The path of a socket must be short, which pytest's folders are not.
        with tempfile.TemporaryDirectory(prefix="slurm", ignore_cleanup_errors=True) as folder:
            cluster = Cluster(Path(folder), **settings)
            patch.setenv("SLURM_CONF", str(cluster.configuration))
            try:
                cluster.start()
                yield cluster
            finally:
                cluster.stop()


def _free_ports(address):
    with socket.socket() as first, socket.socket() as second:
        first.bind((address, 0))
        second.bind((address, 0))
        return first.getsockname()[1], second.getsockname()[1]
