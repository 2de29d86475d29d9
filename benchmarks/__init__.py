"""Time, memory and radius of the product beside the usual route: `python -m benchmarks`."""
