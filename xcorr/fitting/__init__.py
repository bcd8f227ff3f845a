"""The fitting engine, on plain arrays: any `model.Model` is scanned over ranges and averaged."""
