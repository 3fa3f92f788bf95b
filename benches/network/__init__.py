"""DNNP beside Go and C."""
