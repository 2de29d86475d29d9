"""The search for covers: sets of starts that reach the invariant ellipsoid. See docs/basin.md."""
