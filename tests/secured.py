"""A NATS server under `wissel access`, and services that each have only their own password."""

import os
import socket
import subprocess
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import trustme

from benchmarks.live_system import WISSEL, until
from tests.system import wissel
from wissel_services.launch.server import free_port, server_binary


@contextmanager
def running(command, log, env=None):
    with (
        log.open("w") as file,
        subprocess.Popen(command, stdout=file, stderr=file, env=os.environ | (env or {})) as child,
    ):
        try:
            yield child
        finally:
            child.terminate()


def wait_for_port(port):
    until(lambda: socket.create_connection(("127.0.0.1", port), 1).close() is None, 30)


@dataclass
class Secured:
    folder: Path
    port: int
    stack: ExitStack
    tls: dict[str, str] = field(default_factory=dict)
    server: subprocess.Popen | None = None

    @property
    def url(self):
        return f"{'tls' if self.tls else 'nats'}://127.0.0.1:{self.port}"

    def password(self, user):
        return (self.folder / f"{user}.password").read_text().strip()

    def env(self, user):
        return self.tls | {
            "WISSEL_NATS": self.url,
            "WISSEL_NATS_USER": user,
            "WISSEL_NATS_PASSWORD_FILE": str(self.folder / f"{user}.password"),
        }

    def serve(self, user, *arguments, env=None):
        command = [*WISSEL, "serve", *map(str, arguments), "--log-level=debug"]
        log = self.folder / f"{user}.log"
        return self.stack.enter_context(running(command, log, self.env(user) | (env or {})))

    def logs(self):
        return "".join(path.read_text() for path in sorted(self.folder.glob("*.log")))


@contextmanager
def secured_server(folder, areas, *, tls=False):
    """With `tls`, the server and its clients both show a certificate."""
    with ExitStack() as stack:
        bus = Secured(folder, free_port(), stack)
        options = []
        if tls:
            authority = trustme.CA()
            ca, server, client = (folder / f"{name}.pem" for name in ("ca", "server", "client"))
            authority.cert_pem.write_to_path(ca)
            authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(server)
            authority.issue_cert("wissel").private_key_and_cert_chain_pem.write_to_path(client)
            options = ["--tls-cert", server, "--tls-key", server, "--tls-ca", ca]
            bus.tls = {"WISSEL_NATS_CA": str(ca), "WISSEL_NATS_CERT": str(client)}
        wissel("access", folder, "--areas", areas, "--listen", f"127.0.0.1:{bus.port}", *options)
        command = [server_binary(), "-c", str(folder / "nats.conf")]
        bus.server = stack.enter_context(running(command, folder / "nats.log"))
        wait_for_port(bus.port)
        yield bus
