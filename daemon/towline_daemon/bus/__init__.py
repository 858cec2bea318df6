"""The ZeroMQ bus. `docs/bus.md` gives its topics."""
