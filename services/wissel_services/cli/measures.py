"""How `plan` and `simulate` tell of measures."""

from wissel.operation.bulletin import Bulletin
from wissel_services.cli.terminal import say

_SHOWN = 6
_HEADINGS = {
    "accepted": "Measures in the plan, the most urgent first:",
    "proposed": "Proposed, and not in the plan unless you give --measures apply:",
}


def say_measures(bulletin: Bulletin) -> None:
    """Each package with a sentence for each line, and its next few measures."""
    for package in bulletin.packages:
        say(package.text)
        for line in package.lines if package.lines_cut else ():
            say(f"  {line.text}")
        told = {line.name for line in package.lines}
        if waiting := [name for name in package.lines_cut if name not in told]:
            say(f"  Without measures: {'; '.join(waiting)}.")
        own = [each for each in bulletin.measures if each.package == package.id]
        own = [each for each in own if each.by_s >= bulletin.now] or own
        if own:
            say(_HEADINGS[own[0].status])
        for measure in own[:_SHOWN]:
            say(f"  {measure.text}")
        if len(own) > _SHOWN:
            say(f"  ... and {len(own) - _SHOWN} more; --json lists them all.")
