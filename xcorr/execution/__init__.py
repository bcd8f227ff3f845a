"""Running a method on every correlator of an array: dask's graph, its memory and its time."""
