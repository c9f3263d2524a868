"""Network namespaces on a private bridge that can lose frames.

The bridge is a process between tap devices, since many kernels lack netem. The caller must be in
a network namespace of its own: it joins the bridge too, by a link that loses nothing.
"""

from __future__ import annotations

import fcntl
import multiprocessing
import os
import random
import select
import struct
import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from benchmarks.report import UnavailableError

ISOLATED = ["unshare", "--map-root-user", "--net"]  # runs a command with no way out
_TUNSETIFF, _TAP_WITHOUT_HEADER = 0x400454CA, 0x1002


def require_namespaces() -> None:
    trial = "ip tuntap add name trial mode tap && unshare --net nsenter --version"
    try:
        subprocess.run(
            [*ISOLATED, "sh", "-c", trial], capture_output=True, text=True, check=True, timeout=60
        )
    except (OSError, subprocess.CalledProcessError) as error:
        cause = str(getattr(error, "stderr", error)).strip()
        raise UnavailableError(f"no network namespace with a tap device here: {cause}") from None


class Bridge:
    """Its processes end with the caller's. Make it before any thread starts, since it forks."""

    def __init__(self, hosts: Sequence[str]) -> None:
        links = subprocess.check_output(["ip", "-brief", "link", "show", "up"], text=True)
        if links.strip():
            raise RuntimeError(f"this namespace has a network; run under `{' '.join(ISOLATED)}`")
        # `cat` holds a namespace open until its input closes.
        self._holders = {
            host: subprocess.Popen(["unshare", "--net", "cat"], stdin=subprocess.PIPE)
            for host in hosts
        }
        taps = [self._plug(port, host) for port, host in enumerate([None, *hosts])]
        context = multiprocessing.get_context("fork")
        self._loss = context.RawValue("d", 0.0)
        context.Process(target=_forward, args=(taps, self._loss, os.getpid()), daemon=True).start()

    def set_loss(self, share: float) -> None:
        """Of the frames between any two hosts, in each direction."""
        self._loss.value = share

    def on(self, host: str | None) -> list[str]:
        """What to put before a command to run it on a host."""
        return ["nsenter", "--net", "--target", str(self._holders[host].pid)] if host else []

    def _plug(self, port: int, host: str | None) -> int:
        tap, name = os.open("/dev/net/tun", os.O_RDWR), f"tap{port}"
        fcntl.ioctl(tap, _TUNSETIFF, struct.pack("16sH22x", name.encode(), _TAP_WITHOUT_HEADER))
        if host:
            holder = self._holders[host]
            while os.path.samefile(f"/proc/{holder.pid}/ns/net", "/proc/self/ns/net"):
                time.sleep(0.01)
            subprocess.run(["ip", "link", "set", name, "netns", str(holder.pid)], check=True)
        commands = f"""link set lo up
            link set {name} address 02:00:00:00:00:{port:02x} up
            address add 10.0.0.{port + 1}/24 dev {name}
            route add 224.0.0.0/4 dev {name}
"""
        subprocess.run([*self.on(host), "ip", "-batch", "-"], input=commands, text=True, check=True)
        return tap


def _forward(taps: list[int], loss: Any, parent: int) -> None:
    """The last byte of a device's address is its port. Port 0 is the caller's."""
    chance = random.Random(0).random
    with suppress(KeyboardInterrupt):
        while os.getppid() == parent:
            for tap in select.select(taps, [], [], 0.5)[0]:
                frame, sender = os.read(tap, 2048), taps.index(tap)
                for port in range(len(taps)) if frame[0] & 1 else frame[5:6]:
                    if port != sender and not (port and sender and chance() < loss.value):
                        os.write(taps[port], frame)
