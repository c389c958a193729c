"""The benchmarks, which run real administrators on loopback. See docs/benchmarks.md."""
