"""Flat GHC beside KLIC."""
