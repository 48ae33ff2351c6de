"""Benchmarks: the extension beside its peers, in one cluster and one run."""
