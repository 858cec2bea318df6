"""The parts of `bench_soak.py`."""
