"""The search for settled ranges. find.py is the entry, and chain.py orders the links."""
