"""Reach Ray: the caller's own session, a named cluster, or an embedded Ray that stays on loopback."""

import logging
import os
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from unittest import mock
from urllib.parse import urlsplit

import ray
from ray._private import ray_constants, services
from ray._private.node import Node
from ray.exceptions import AuthenticationError

from scgray.distributed.nodes import check_versions
from scgray.engine.ild.hardware import usable_cores
from scgray.model.errors import InputError, SolverError

_LOOPBACK = "lo" if sys.platform == "linux" else "lo0"
_NO_REPORTS = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_USAGE_STATS_REPORT_URL": "disabled://"}
_LOOPBACK_ONLY = {
    **_NO_REPORTS,
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # it works on Linux too
    **({} if sys.platform == "win32" else {"GLOO_SOCKET_IFNAME": _LOOPBACK, "NCCL_SOCKET_IFNAME": _LOOPBACK}),
}
_EMBEDDED_SETTINGS = {
    "enable_worker_prestart": False,
    "prestart_worker_first_driver": False,
    # Link vectors travel inside a call; through the object store each costs milliseconds.
    "max_direct_call_object_size": 2**22,
    # Only the dashboard reads these, and gathering them takes time from the actors' cores.
    "enable_metrics_collection": False,
    "event_stats": False,
    "task_events_report_interval_ms": 0,
}
_QUIET: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}
_LONGEST_TEMP_FOLDER = 20  # Ray's sockets lie below it, and their paths hold 107 bytes
_SECONDS_TO_CONNECT = 5


class _Connection:
    """A process has one connection to Ray. If scgray made it, its last user closes it."""

    def __init__(self) -> None:
        self.lock = threading.RLock()  # the garbage collector may close a forgotten pool at any point
        self.users = 0
        self.embedded_in: Path | None = None  # its private folder
        self.closing = ExitStack()


_connection = _Connection()


@contextmanager
def ray_session(address: str | None = None) -> Iterator[None]:
    """Ray is connected inside. A session that the caller had opened is used, and left running."""
    with _connection.lock:
        if not ray.is_initialized():
            address = address or os.environ.get("RAY_ADDRESS") or "local"
            _connection.closing.enter_context(_embedded() if address == "local" else _joined(address))
        elif address and is_embedded() and address != "local":
            raise InputError(
                f"Cannot join {address} while an open pool uses an embedded Ray. Close it first."
            )
        _connection.users += 1
    try:
        if not is_embedded():
            check_versions()
        yield
    finally:
        with _connection.lock:
            _connection.users -= 1
            if _connection.users == 0:
                _connection.closing.close()


def is_embedded() -> bool:
    return _connection.embedded_in is not None


def embedded_folder() -> Path | None:
    """A folder that all actors of the embedded Ray see, and that goes with it."""
    return _connection.embedded_in


@contextmanager
def environment(values: Mapping[str, str]) -> Iterator[None]:
    """Set these variables for a while. Changes that the caller makes to others meanwhile stay."""
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


@contextmanager
def loopback_only() -> Iterator[None]:
    """A Ray started inside listens on loopback and contacts no other machine.

    By default Ray finds its address through a public DNS server and listens on it, reports usage, and queries
    cloud metadata services from its API server, which no setting turns off.
    """
    with (
        environment(_LOOPBACK_ONLY),
        mock.patch.object(ray_constants, "ENABLE_RAY_CLUSTER", False),  # Ray read the variable on import
        mock.patch.object(Node, "start_api_server", return_value=None),
    ):
        yield


@contextmanager
def _embedded() -> Iterator[None]:
    parent = tempfile.gettempdir()
    too_long = len(parent) > _LONGEST_TEMP_FOLDER and sys.platform != "win32"
    with (
        tempfile.TemporaryDirectory(
            prefix="scgray-", dir="/tmp" if too_long else parent, ignore_cleanup_errors=True
        ) as folder,
        _reaped_spawner(folder) as spawn,
        loopback_only(),
    ):
        try:
            with (
                mock.patch.object(services, "ConsolePopen", spawn),
                mock.patch.object(Node, "start_monitor"),  # the autoscaler, which has no nodes to add
                mock.patch.object(Node, "start_log_monitor"),  # it polls for logs that are not shown
                process_settings_kept(),
            ):
                ray.init(
                    address="local",
                    include_dashboard=False,
                    num_cpus=max(2 * usable_cores(), 8),  # the most that `Layout` may oversubscribe
                    _temp_dir=os.path.join(folder, "r"),  # Ray opens its own folder to every user
                    _system_config=_EMBEDDED_SETTINGS,
                    **_QUIET,
                )
            _connection.embedded_in = Path(folder)
            yield
        finally:
            _connection.embedded_in = None
            _disconnect()


@contextmanager
def _reaped_spawner(folder: str) -> Iterator[Callable[..., Any]]:
    """A stand-in for Ray's Popen that gives each process a group of its own, and has it ended afterwards.

    A signal to the caller's group must spare the actors, which still have the answer to price.
    """
    popen = services.ConsolePopen
    if sys.platform != "linux":  # there Ray clears up by itself, and needs the caller's group to do so
        yield popen
        return
    script = [sys.executable, "-I", "-S", os.path.join(os.path.dirname(__file__), "reaper.py"), folder]
    with subprocess.Popen(script, stdin=subprocess.PIPE, text=True, start_new_session=True) as reaper:

        def spawn(*arguments: Any, **options: Any) -> Any:
            process = popen(*arguments, **options, start_new_session=True)
            print(process.pid, file=reaper.stdin, flush=True)
            return process

        try:
            yield spawn
        finally:
            reaper.communicate("\n")


@contextmanager
def _joined(address: str) -> Iterator[None]:
    if address != "auto":
        _check_reachable(address)
    try:
        with environment(_NO_REPORTS):
            try:
                with process_settings_kept():
                    ray.init(address=address, **_QUIET)
            except (ConnectionError, RuntimeError, ValueError, AuthenticationError) as error:
                raise SolverError(
                    f"Cannot join the Ray cluster at {address}: {str(error).strip()}\nRun scgray on one of its "
                    "nodes, with the cluster's token and its versions of Python and Ray."
                ) from None
            yield
    finally:
        _disconnect()


def _disconnect() -> None:
    with process_settings_kept():
        ray.shutdown(wait_for_processes=True)


@contextmanager
def process_settings_kept() -> Iterator[None]:
    """Ray sets variables and signal handlers when it starts and stops, and so does Tune."""
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGUSR1") if hasattr(signal, name)]
    handlers = {number: signal.getsignal(number) for number in numbers}
    try:
        with mock.patch.dict(os.environ):
            yield
    finally:
        for number, handler in handlers.items():
            if handler is not None and threading.current_thread() is threading.main_thread():
                signal.signal(number, handler)


def _check_reachable(address: str) -> None:
    """Ray itself would try for minutes."""
    try:
        parts = urlsplit(f"//{address}")
        host, port = parts.hostname, parts.port
    except ValueError:
        host = port = None
    if "://" in address or not host or not port:
        raise InputError(
            f"address = {address!r}: give the head node as HOST:PORT, or auto, and run scgray on a node of "
            "the cluster."
        )
    try:
        socket.create_connection((host, port), _SECONDS_TO_CONNECT).close()
    except OSError as error:
        raise InputError(f"No Ray cluster answers at {address}: {error.strerror or error}.") from None
