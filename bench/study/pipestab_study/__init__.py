"""Runs studies and benchmarks. It needs the standard library only."""
