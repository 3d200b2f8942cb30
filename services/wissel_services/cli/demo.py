"""`wissel demo`: the bundled network under the paper's delays, through real services."""

from pathlib import Path

import click

from wissel.api.situation import Scenario
from wissel.bus.address import Address
from wissel.clock import format_clock
from wissel.dmpc.method import Method
from wissel.operation.settings import STEP_S
from wissel_services.cli.bus_options import embedded_options
from wissel_services.cli.dispatching import Execution, record_option, say_delays, say_instructions
from wissel_services.cli.options import json_option, method_options, option
from wissel_services.cli.terminal import emit_json, note, say

_AT = 8 * 3600
_STEPS = 5
_SHOWN = 8


@click.command("demo")
@option("--random-delays", "seed", type=int, default=1, metavar="SEED", help="Another scenario.")
@method_options
@embedded_options
@record_option
@json_option
def command(
    seed: int, method: Method, address: Address | None, data_dir: Path | None, as_json: bool
) -> None:
    """Delay the bundled Dutch network, and reschedule it through real services."""
    scenario = Scenario(at=_AT, seed=seed, method=method)
    situation = scenario.on(scenario.source.load(), note)
    tell = note if as_json else say
    tell(
        f"A reconstruction of the Dutch network of 2011, in {len(situation.network.areas)} areas. "
        f"{len(situation.inputs)} trains were delayed in the hour before 08:00."
    )
    with Execution(True, address, data_dir).dispatch(situation) as dispatch:
        tell("The timetable service, the coordinator, the controllers and the recorder are up.")
        for step in range(_STEPS):
            bulletin = dispatch.step(_AT + step * STEP_S, () if step else situation.inputs)
            delays = bulletin.delays()
            tell(
                f"  {format_clock(bulletin.now, seconds=False)}  {bulletin.trains} trains, "
                f"{delays['train_delay_min']:,.0f} min late in all instead of "
                f"{delays['train_delay_first_come_min']:,.0f}; planned in {bulletin.seconds:.2f} s"
            )
    if as_json:
        emit_json(bulletin.summary())
        return
    say("Instructions, the most urgent first:")
    say_instructions(bulletin.instructions, _SHOWN)
    say_delays(bulletin, "in the next 75 minutes")
    say("Next: `wissel up --at 08:00 --random-delays 1` shows this in the console.")
