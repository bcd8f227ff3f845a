"""Energies by the Lanczos method and the Prony GEVM, from the options to the estimate."""
