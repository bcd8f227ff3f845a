"""Resampling, transforming and inspecting a correlator, and its effective mass."""
