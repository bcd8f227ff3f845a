"""One correlator with its samples or replicas, and how those are drawn, on plain arrays."""
