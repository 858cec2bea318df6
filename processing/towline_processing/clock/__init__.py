"""From PC time to UTC. The live fit needs no numpy, because the logger runs it."""
