"""Measurements of speed and memory. docs/benchmarks.md holds the figures."""

# Before numpy loads, so that the engine is timed as the product runs it.
import portal  # noqa: F401
