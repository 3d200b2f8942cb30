"""Report a late train to a running Wissel, and print the advice that follows. It needs only NATS.

Run: python examples/publisher.py nats://127.0.0.1:4222 TRAIN STATION MINUTES
"""

import asyncio
import json
import sys

import nats


async def report(url: str, train: str, station: str, minutes: str) -> str | None:
    """Returns the reason if the report is refused."""
    async with await nats.connect(url) as client:
        # Subscribe first, so that the plan can't come before we listen.
        plans = await client.subscribe("wissel.live.advice")
        late = json.dumps({"train": train, "station": station, "delay_min": minutes})
        reply = json.loads((await client.request("wissel.live.disturb", late.encode(), 10)).data)
        if not reply["accepted"]:
            return str(reply["error"])
        print(f"Accepted as {reply['id']}." if reply["changed"] else "Wissel knew that already.")
        while reply["changed"]:
            plan = json.loads((await plans.next_msg(timeout=90)).data)
            if plan["run"] == reply["run"] and plan["inputs"] >= reply["inputs"]:
                print("\n".join(line["text"] for line in plan["advice"]) or "Keep every order.")
                break
    return None


if len(sys.argv) != 5:
    sys.exit(__doc__)
sys.exit(asyncio.run(report(*sys.argv[1:])))
