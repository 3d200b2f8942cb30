"""What this process's children use: processor time, memory and traffic."""

import http.client
import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing, contextmanager

import psutil
from prometheus_client.parser import text_string_to_metric_families

SERVER = "nats"


class Meter:
    """The services that are running when it is made, by role."""

    def __init__(self) -> None:
        self.roles: dict[str, list[psutil.Process]] = defaultdict(list)
        for child in psutil.Process().children():
            words = child.cmdline()
            self.roles[words[words.index("serve") + 1] if "serve" in words else SERVER] += [child]
        self.peak_bytes = 0

    def processor_seconds(self) -> dict[str, float]:
        return {
            role: sum(sum(process.cpu_times()[:2]) for process in processes)
            for role, processes in self.roles.items()
        }

    @contextmanager
    def watching_memory(self) -> Iterator[None]:
        """Keep the peak of the summed resident memory, in which shared pages count each time."""
        finished = threading.Event()

        def watch() -> None:
            while not finished.wait(0.1):
                resident = (p.memory_info().rss for group in self.roles.values() for p in group)
                self.peak_bytes = max(self.peak_bytes, sum(resident))

        thread = threading.Thread(target=watch)
        thread.start()
        try:
            yield
        finally:
            finished.set()
            thread.join()

    def metric(self, role: str, name: str) -> list[float]:
        """A metric of each of the role's processes, summed over its labels."""
        return [_metrics(process)[name] for process in self.roles[role]]


def _metrics(process: psutil.Process) -> dict[str, float]:
    sockets = process.net_connections("tcp")
    (port,) = (socket.laddr.port for socket in sockets if socket.status == psutil.CONN_LISTEN)
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=30)) as connection:
        connection.request("GET", "/metrics")
        text = connection.getresponse().read().decode()
    totals: dict[str, float] = defaultdict(float)
    for family in text_string_to_metric_families(text):
        for sample in family.samples:
            totals[sample.name] += sample.value
    return dict(totals)
