"""Levels of a correlator matrix by the variational method, on plain arrays."""
