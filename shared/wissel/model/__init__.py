"""From a network and its traffic to a problem, and from a plan to advice."""
