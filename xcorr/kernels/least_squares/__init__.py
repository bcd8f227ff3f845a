"""The minimiser behind every fit. `minimise.minimise` is the way in."""
