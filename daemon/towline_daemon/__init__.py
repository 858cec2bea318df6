"""The services that run on the vessel, and the simulator and replay that stand in for it. Linux only.

Only `towline_daemon.rules` is a public Python API. Programs reach the services through the bus and the command line.
"""

__all__: list[str] = []
