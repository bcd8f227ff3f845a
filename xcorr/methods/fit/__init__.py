"""Multi-exponential fits of labelled correlators, and `spectrum`, which checks them."""
