"""Records for the recorder's tests, made from the stored run of version 1.

That run has a step a minute from 23:46 to 00:01 and some more, and changes day at entry 58.
"""

import tarfile
from pathlib import Path

from wissel.bus.checkpoints import Checkpoint
from wissel.formats.codec import decode, encode
from wissel.operation.journal import Entry
from wissel.recording import read_recording
from wissel_services.recorder.database import open_database
from wissel_services.recorder.excerpt import excerpt

TESTS = Path(__file__).parent
RUN = read_recording(TESTS / "scenarios" / "version-1.wissel")


def unpacked(folder, version=1):
    """A data folder as that version of the record left it."""
    with tarfile.open(TESTS / "stored" / f"version-{version}-data.tar.gz") as archive:
        archive.extractall(folder, filter="data")
    return folder


def record(folder, journal=RUN.journal, **options):
    """Add entries, and return how many were new."""
    with open_database(folder, create=True) as database:
        for name, message in RUN.networks.items():
            database.add_network(name, message)
        return sum(database.add(decode(one, Entry), one, **options) for one in journal)


def checkpoint_after(folder, position):
    """The checkpoint that follows a Closed entry, worked out from the whole run in `folder`."""
    with open_database(folder) as database:
        later = [step for step in database.steps(RUN.run) if step > position]
        rest = excerpt(database, RUN.run, later).recording
    checkpoint = Checkpoint(
        run=RUN.run,
        started=RUN.started,
        network=rest.started.network,
        position=position + 1,
        sequence=position + 1,
        state=rest.first_state(),
    )
    return checkpoint, encode(checkpoint)
