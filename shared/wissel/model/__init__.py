"""From a network and its traffic to one step's problem (the paper's section 2.1)."""
