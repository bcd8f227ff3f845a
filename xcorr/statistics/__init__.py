"""From replicas to errors, verdicts, correlations and derived quantities, for any method."""
