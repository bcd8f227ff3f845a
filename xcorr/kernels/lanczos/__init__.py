"""The eigenvalue solvers of the Lanczos method and the Prony GEVM."""
