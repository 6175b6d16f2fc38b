"""Run the command as a terminal would, and watch the processes that it starts."""

import ipaddress
import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil

PATIENCE = 300  # seconds; only a hang takes this long


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def socket_hosts(processes):
    """Both ends of all their internet sockets."""
    hosts = set()
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            ends = [
                end for socket in process.net_connections() for end in (socket.laddr, socket.raddr) if end
            ]
            hosts |= {ipaddress.ip_address(end.ip.removeprefix("::ffff:")) for end in ends}
    return hosts


class Command:
    def __init__(self, arguments):
        self.process = subprocess.Popen(
            [sys.executable, "-m", "scgray", *map(str, arguments)],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )

    def wait_for(self, condition):
        wait_until(lambda: condition() or self.process.poll() is not None)
        assert self.process.poll() is None, self.process.communicate()

    def family(self):
        driver = psutil.Process(self.process.pid)
        return [driver, *driver.children(recursive=True)]

    def finish(self):
        self.output, self.errors = self.process.communicate(timeout=PATIENCE)
        assert "Traceback" not in self.errors, self.errors
        return self.process.returncode

    def stop_with(self, number):
        """Signal its whole process group. Returns its exit code, once all that it started has gone."""
        family = self.family()
        assert any(process.name() == "raylet" for process in family)
        os.killpg(self.process.pid, number)
        code = self.finish()
        wait_until(lambda: not any(map(is_running, family)))
        return code


@contextmanager
def command(*arguments):
    running = Command(arguments)
    try:
        yield running
    finally:
        running.process.kill()
        running.process.communicate()
