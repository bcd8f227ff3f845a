"""What all pictures share: axes, series, limits and legends."""
