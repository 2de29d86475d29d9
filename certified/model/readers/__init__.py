"""The files that a model refers to. Nothing in them is ever executed."""
