"""Start kernels quickly, by forking a process that has imported the numerical libraries.

Those imports take longer than most notebooks do. Each notebook still gets a kernel of its own, and
imports rankpres afresh. Forking is safe only on Linux; elsewhere kernels start in the usual way.
"""

import gc
import importlib
import json
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from jupyter_client.manager import AsyncKernelManager
from jupyter_client.provisioning.local_provisioner import LocalProvisioner

# None of these looks at import for a running kernel, as tqdm and ipywidgets do, except pandas.
_PRELOADED = ("ipykernel.kernelapp", "matplotlib.pyplot", "scipy.stats", "formulaic", "joblib")


class _Forked:
    """What a provisioner needs of a process, for one that is not its own child."""

    stdin = stdout = stderr = None

    def __init__(self, pid: int) -> None:
        self.pid = pid

    def poll(self) -> int | None:
        return None if os.path.exists(f"/proc/{self.pid}") else 0

    wait = poll

    def send_signal(self, number: int) -> None:
        if self.poll() is None:
            os.kill(self.pid, number)


@contextmanager
def manager_class(
    environment: Mapping[str, str], kernels: int
) -> Iterator[type[AsyncKernelManager]]:
    """A class for nbclient, to start so many `kernels` with these environment variables."""
    if sys.platform != "linux" or kernels <= 2:
        yield AsyncKernelManager
        return
    variables = {**environment, "MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    command, lock = [sys.executable, "-P", __file__], threading.Lock()
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}

    class Provisioner(LocalProvisioner):
        async def launch_kernel(self, cmd: list[str], **options: Any) -> Any:
            assert parent.stdin and parent.stdout
            with lock:
                request = [options["cwd"], cmd[cmd.index("-f") :]]
                print(json.dumps(request), file=parent.stdin, flush=True)
                pid = int(parent.stdout.readline())
            vars(self).update(process=_Forked(pid), pid=pid, pgid=pid)
            return self.connection_info

    class Manager(AsyncKernelManager):
        def __init__(self, **options: Any) -> None:
            super().__init__(**options)
            self.provisioner = Provisioner(kernel_spec=self.kernel_spec, parent=self)

    with subprocess.Popen(command, env=variables, **pipes) as parent:
        yield Manager


def _become_kernel(folder: str, arguments: list[str]) -> None:
    from ipykernel.kernelapp import IPKernelApp

    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    os.setsid()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # the pipes belong to the parent
    os.chdir(folder)
    IPKernelApp.launch_instance([*arguments, f"--IPKernelApp.parent_handle={os.getppid()}"])


def _serve() -> None:
    """Fork a kernel for each line of input, and print its process id."""
    import numba
    import pandas

    for name in _PRELOADED:
        importlib.import_module(name)
    pandas.options.display.max_columns = 20  # its default in a kernel
    numba.njit(lambda x: x)(1)  # the first compilation loads numba's tables
    gc.freeze()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # so that a kernel that ends leaves /proc
    for line in sys.stdin:
        if (pid := os.fork()) == 0:
            return _become_kernel(*json.loads(line))
        print(pid, flush=True)


if __name__ == "__main__":
    _serve()
