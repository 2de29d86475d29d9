"""Claims, witnesses and refutations, and their file format."""
