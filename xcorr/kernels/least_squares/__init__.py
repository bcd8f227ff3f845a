"""The minimiser behind every fit: `problem` describes a model, and `exponentials` solves it."""
