"""How much delay does each strategy leave? Run: python examples/study.py [FEED]"""

import sys

import matplotlib.pyplot as plt

import wissel

network = wissel.read_feed(sys.argv[1] if len(sys.argv) > 1 else None)
seeds = range(1, 11)
for strategy in ("none", "dmpc1", "lookahead", "global"):
    plans = [wissel.plan(network, at="08:00", random_delays=s, strategy=strategy) for s in seeds]
    delays = [plan.delay_min for plan in plans]
    print(f"{strategy:10} {sum(delays) / len(delays):8.1f} min on average")
    plt.plot(seeds, delays, "o", label=strategy)
plt.xlabel("Scenario")
plt.ylabel("Delay in the next 75 minutes (min)")
plt.legend()
plt.savefig("strategies.png")
