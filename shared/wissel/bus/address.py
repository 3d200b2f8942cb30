"""Where the bus is, and how to prove who we are."""

import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Final
from urllib.parse import unquote, urlsplit

from wissel.bus.subjects import inbox
from wissel.errors import InputError

DEFAULT_URL: Final = "nats://127.0.0.1:4222"


@dataclass(frozen=True)
class Address:
    """`url` may list a cluster's servers with commas. Printing this shows no secret."""

    url: str = field(default=DEFAULT_URL, repr=False)
    user: str = ""
    password: str = field(default="", repr=False)
    ca: Path | None = None
    cert: Path | None = None
    key: Path | None = None

    def __str__(self) -> str:
        return ",".join(self._servers())

    def client_options(self) -> dict[str, Any]:
        options: dict[str, Any] = {"servers": self._servers()}
        inline = urlsplit(self._urls()[0])
        user = self.user or unquote(inline.username or "")
        password = self.password or unquote(inline.password or "")
        if password:
            options |= {"user": user, "password": password, "inbox_prefix": inbox(user)}
        elif self.user:
            raise InputError("a NATS user needs a password: set WISSEL_NATS_PASSWORD")
        elif user:
            options["token"] = user
        if self.ca or self.cert:
            options["tls"] = self._tls()
        return options

    def _urls(self) -> list[str]:
        urls = [url.strip() for url in self.url.split(",")]
        return [url if "://" in url else f"nats://{url}" for url in urls]

    def _servers(self) -> list[str]:
        """The URLs without credentials."""
        try:
            parts = [urlsplit(url) for url in self._urls()]
            if all(p.scheme in ("nats", "tls") and p.hostname and p.port != 0 for p in parts):
                return [f"{p.scheme}://{p.netloc.rpartition('@')[2]}" for p in parts]
        except ValueError:
            pass
        raise InputError("the NATS address must look like nats://HOST:PORT or tls://HOST:PORT")

    def _tls(self) -> ssl.SSLContext:
        try:
            context = ssl.create_default_context(cafile=self.ca)
            if self.cert:
                context.load_cert_chain(self.cert, self.key)
        except OSError as error:
            files = ", ".join(str(path) for path in (self.ca, self.cert, self.key) if path)
            raise InputError(f"can't use the TLS files {files}: {error}") from None
        return context
