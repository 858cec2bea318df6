"""The services that run on the vessel, and the simulator and replay that stand in for it. Linux only."""
