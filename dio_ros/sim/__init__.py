"""The simulated plant, and a network of agents in one process."""
