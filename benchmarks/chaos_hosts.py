"""Hosts on this machine, whose links can be cut or slowed and whose disks can be filled.

Each host is a network namespace with a link to one switch, and each disk a small file system in
memory. They exist only inside `SANDBOX`, which has no link to the machine's own network, and they
go when its last process ends. This takes Linux, with iproute2 and util-linux.
"""

import errno
import socket
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Final

from benchmarks.live_system import Host

SANDBOX: Final = ("unshare", "--net", "--mount", "--map-root-user")
"""The words that run a command with a network and mounts of its own."""
_SUBNET: Final = "198.18.0"
"""Set aside for benchmarks by RFC 2544."""
_DISK_MIB: Final = 192


class Hosts:
    """The switch and its hosts. The process that makes them is on the switch too."""

    def __init__(self) -> None:
        links = {name for _, name in socket.if_nameindex()}
        if links != {"lo"}:
            raise RuntimeError(f"hosts are made only under `{' '.join(SANDBOX)}`")
        self._links: dict[str, str] = {}
        # `ip netns` keeps its names in /run.
        _run("mount -t tmpfs run /run")
        _run("ip link set lo up")
        for bridge in ("switch", "island"):
            _run(f"ip link add name {bridge} type bridge")
            _run(f"ip link set {bridge} up")
        # A bridge would otherwise change its address when the link that it took it from leaves.
        _run("ip link set switch address 02:00:00:00:00:01")
        _run(f"ip address add {_SUBNET}.1/24 dev switch")

    def add(self, name: str) -> Host:
        number = len(self._links) + 2
        host = Host(name, f"{_SUBNET}.{number}", ("nsenter", f"--net=/run/netns/{name}"))
        link = self._links[name] = f"link{number}"
        _run(f"ip netns add {name}")
        _run(f"ip link add name {link} type veth peer name eth0 netns {name}")
        _run(f"ip link set {link} master switch up")
        for words in (
            "link set lo up",
            "link set eth0 up",
            f"address add {host.address}/24 dev eth0",
        ):
            _run(f"ip {words}", host)
        return host

    @contextmanager
    def cut_off(self, hosts: Sequence[Host]) -> Iterator[None]:
        """Meanwhile these hosts reach only each other. Other packets vanish without a word."""
        for host in hosts:
            _run(f"ip link set {self._links[host.name]} master island")
        try:
            yield
        finally:
            for host in hosts:
                _run(f"ip link set {self._links[host.name]} master switch")

    @contextmanager
    def slowed(self, host: Host, kbit_s: int) -> Iterator[None]:
        """Meanwhile its link has this rate each way. What would queue for over 2 s is dropped."""
        ends = [(self._links[host.name], Host()), ("eth0", host)]
        for link, side in ends:
            _run(f"tc qdisc add dev {link} root tbf rate {kbit_s}kbit burst 2k latency 2s", side)
        try:
            yield
        finally:
            for link, side in ends:
                _run(f"tc qdisc del dev {link} root", side)

    def add_disk(self, folder: Path) -> Path:
        folder.mkdir(parents=True)
        subprocess.run(["mount", "-t", "tmpfs", f"-osize={_DISK_MIB}m", "disk", folder], check=True)
        return folder

    @contextmanager
    def filled(self, disk: Path) -> Iterator[None]:
        """Meanwhile a disk that `add_disk` made has no room left."""
        if not disk.is_mount():
            raise RuntimeError(f"{disk} is not a disk of its own")
        filler = disk / "filler"
        try:
            with filler.open("wb", buffering=0) as file:
                for _ in range(_DISK_MIB + 1):
                    file.write(bytes(2**20))
        except OSError as error:
            if error.errno != errno.ENOSPC:
                raise
        try:
            yield
        finally:
            filler.unlink(missing_ok=True)


def _run(command: str, host: Host | None = None) -> None:
    subprocess.run([*(host.enter if host else ()), *command.split()], check=True)
