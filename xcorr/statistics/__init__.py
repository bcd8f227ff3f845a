"""From replicas to values, errors, correlations and fits."""
