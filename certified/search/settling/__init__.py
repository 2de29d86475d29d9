"""The search for settled ranges: chain.py orders it, links.py solves, and levels.py scales."""
