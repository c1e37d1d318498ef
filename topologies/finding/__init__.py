"""The patterns that `topologies.discovery` looks for."""
