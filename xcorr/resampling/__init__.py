"""Random streams, replicas, and their blocks in dask."""
