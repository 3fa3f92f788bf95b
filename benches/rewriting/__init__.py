"""Benchmarks of A-TRS and REC."""
