"""The commands as Python functions. What is public is listed in `certified.__all__`."""
