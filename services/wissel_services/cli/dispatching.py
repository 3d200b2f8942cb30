"""What `plan`, `simulate` and `demo` share: where steps run, and how their results read."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import click

from wissel.advice.forecast import TIMETABLE_COLUMNS, Forecast, timetable_rows
from wissel.advice.instructions import Instruction
from wissel.api.situation import Situation
from wissel.bus.address import Address
from wissel.formats.table import write_table
from wissel.network.legs import Legs
from wissel.operation.bulletin import Bulletin
from wissel.simulation.dispatch import Dispatch, LocalDispatch
from wissel_services.cli.bus_options import data_dir_option, embedded_options
from wissel_services.cli.options import OUTPUT, TABLE_OUTPUT, bundle
from wissel_services.cli.terminal import compile_kernel, note, say, waiting


@dataclass(frozen=True)
class Execution:
    """Where the steps run: in this process, or through services."""

    bus: bool
    address: Address | None
    data_dir: Path | None

    @contextmanager
    def dispatch(self, situation: Situation) -> Iterator[Dispatch]:
        compile_kernel()
        network, settings = situation.network, situation.settings
        if not self.bus:
            yield LocalDispatch(situation.legs, settings)
            return
        from wissel_services.launch.remote import bus_dispatch

        with ExitStack() as stack:
            with waiting("Starting the services"):
                services = bus_dispatch(network, settings, self.address, data_dir=self.data_dir)
                dispatch = stack.enter_context(services)
            yield dispatch


def _execution(bus: bool, address: Address | None, data_dir: Path | None) -> Execution:
    source = click.get_current_context().get_parameter_source
    for name in ("nats", "data_dir"):
        if not bus and source(name) is click.core.ParameterSource.COMMANDLINE:
            raise click.UsageError(f"--{name.replace('_', '-')} needs --bus")
    return Execution(bus, address, data_dir)


record_option = data_dir_option("Keep the run's record there, for `wissel export`.")
execution_options = bundle(
    "execution",
    _execution,
    click.option("--bus", is_flag=True, help="Go through real services and NATS. Same result."),
    embedded_options,
    record_option,
)
out_option = click.option(
    "--out", type=TABLE_OUTPUT, metavar="FILE", help="The new timetable, as .csv or .xlsx."
)
report_option = click.option(
    "--report", type=OUTPUT, metavar="FILE.html", help="The console's views as one file."
)


def write_timetable(path: Path, legs: Legs, forecast: Forecast) -> None:
    write_table(path, TIMETABLE_COLUMNS, timetable_rows(legs, forecast))
    note(f"Wrote {path}")


def say_delays(bulletin: Bulletin, period: str) -> None:
    """What the plan saves against first come, first served. `period` is such as `until the end`."""
    rival = bulletin.first_come
    if rival is None:
        return
    if rival.passengers_s or bulletin.passenger_delay_s:
        heading = f"Passengers' delay {period}, from estimated loads:"
        _say_saving(heading, rival.passengers_s or 0, bulletin.passenger_delay_s or 0)
    if bulletin.unadvised_delay_s or bulletin.delay_s:
        heading = f"Trains' delay {period}, each at its last stop:"
        _say_saving(heading, rival.trains_s, bulletin.train_delay_s or 0)
        say(
            f"Summed over all arrivals and departures: {bulletin.delay_s / 60:,.1f} min "
            f"(first come {rival.events_s / 60:,.1f}, "
            f"every order kept {bulletin.unadvised_delay_s / 60:,.1f})."
        )


def _say_saving(heading: str, rival_s: float, own_s: float) -> None:
    share = f" ({abs(rival_s - own_s) / rival_s:.0%})" if rival_s else ""
    word = "saved" if own_s <= rival_s else "lost"
    say(heading)
    say(f"  first come, first served {rival_s / 60:10,.1f} min")
    say(f"  with the instructions    {own_s / 60:10,.1f} min")
    say(f"  {word:24} {abs(rival_s - own_s) / 60:10,.1f} min{share}")


def say_instructions(instructions: Sequence[Instruction], most: int | None, more: str = "") -> None:
    """`more` tells how to see those that are left out."""
    for instruction in instructions[:most]:
        say(f"  {instruction.text}" + " (Provisional.)" * instruction.provisional)
    if most is not None and len(instructions) > most:
        say(f"  ... and {len(instructions) - most} more. {more}".rstrip())
