"""The model as its owner wrote it: typeset equations, their numbers, and a diagram."""
