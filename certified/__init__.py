"""Regions of attraction for neural feedback loops, checked exactly and proved in Coq."""
