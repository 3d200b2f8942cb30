"""Your own method in Wissel's closed loop. Run: python examples/own_planner.py [FEED]"""

import sys

import numpy as np

import wissel

TRIES = 20


def greedy(problem: wissel.Problem) -> wissel.Plan:
    """Start from the timetable's orders, and try to reverse those that hold a train up most."""
    best = wissel.keep_orders(problem)
    tried = np.zeros(problem.choice_count, dtype=bool)
    # Each row of side_arcs belongs to a side. Choice c has side 2c, the planned one, and 2c + 1.
    side = np.repeat(np.arange(2 * problem.choice_count), np.diff(problem.side_start))
    choice, is_planned = side // 2, side % 2 == 0
    first, second, gap = problem.side_arcs.T
    for _ in range(TRIES):
        waits = is_planned & ~tried[choice] & (best.times[second] == best.times[first] + gap)
        delay = np.where(waits, best.times[second] - problem.scheduled[second], 0)
        if delay.max(initial=0) <= 0:
            break
        worst = choice[delay.argmax()]
        tried[worst] = True
        changed = best.changed.copy()
        changed[worst] = True
        best = min(best, wissel.keep_orders(problem, changed), key=lambda plan: plan.cost)
    return best


network = wissel.read_feed(sys.argv[1] if len(sys.argv) > 1 else None)
mine = wissel.simulate(network, at="08:00", random_delays=5, planner=greedy)
built_in = wissel.simulate(network, at="08:00", random_delays=5)
print(f"Without control: {mine.delay_without_control_min:.1f} min of delay")
print(f"Greedy: {mine.delay_min:.1f} min; overruled in {mine.steps_overruled} steps")
print(f"Wissel: {built_in.delay_min:.1f} min")
