"""The data model: dimension names, construction and validation of correlators."""
