"""Tests that run administrators as real processes, and use them as people and devices do."""
