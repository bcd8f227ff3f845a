"""The data model: what the dimensions, labels and attributes of correlators and results mean."""
