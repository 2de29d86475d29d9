"""The search behind an audit: counterexamples, and proofs about an ellipsoid of others' choosing."""
