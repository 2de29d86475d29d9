"""One module for each function. registry.py lists them."""
