"""The search with pairs of relu excesses, whose products docs/certificates.md adds to the facts."""
