"""The search behind an audit: counterexamples, and proofs about a claimed ellipsoid."""
