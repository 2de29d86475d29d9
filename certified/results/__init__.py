"""The frozen results, and the sentences that describe them."""
