"""The object store, for what is too large for a message: networks and checkpoints."""

import asyncio
import hashlib
from typing import Final

from nats.js.errors import ObjectNotFoundError

from wissel.bus import streams
from wissel.bus.connection import Bus, bus_errors
from wissel.errors import ServiceError

_NETWORK: Final = "network-"
_KEPT_NETWORKS: Final = 8
_TIMEOUT_S: Final = 5


def network_name(data: bytes) -> str:
    return _NETWORK + hashlib.sha256(data).hexdigest()[:24]


async def put(bus: Bus, name: str, data: bytes) -> None:
    with bus_errors(f"storing {name}"):
        await (await bus.jetstream.object_store(bus.subjects.bucket)).put(name, data)


async def get(bus: Bus, name: str) -> bytes | None:
    """The stored object, or None if it is missing or incomplete.

    A `put` that is cut short can leave a name without its chunks. nats-py's own `get` would wait
    for those for ever.
    """
    bucket = bus.subjects.bucket
    with bus_errors(f"fetching {name}"):
        store = await bus.jetstream.object_store(bucket)
        try:
            info = await store.get_info(name)
        except ObjectNotFoundError:
            return None
    chunks = streams.read(bus, f"OBJ_{bucket}", f"$O.{bucket}.C.{info.nuid}")
    data = b"".join([chunk async for _, chunk in chunks])
    return data if len(data) == info.size else None


async def get_network(bus: Bus, name: str) -> bytes:
    data = await get(bus, name)
    if data is None:
        raise ServiceError(f"the bus no longer has {name}")
    return data


async def put_network(bus: Bus, data: bytes) -> str:
    """Store an encoded network under a name made from its content, and drop the oldest ones."""
    name = network_name(data)
    await put(bus, name, data)
    with bus_errors("dropping old networks"):
        async with asyncio.timeout(_TIMEOUT_S):
            store = await bus.jetstream.object_store(bus.subjects.bucket)
            # The list comes in the order of storing.
            stored = [info.name for info in await store.list(ignore_deletes=True)]
            networks = [other for other in stored if other.startswith(_NETWORK)]
            for old in networks[:-_KEPT_NETWORKS]:
                await store.delete(old)
    return name
