"""Benchmarks, each run from the top folder as `python3 -m benches.FOLDER.NAME`."""
