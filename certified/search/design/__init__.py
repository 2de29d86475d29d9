"""The search for gains: state feedback with an H2 bound, and observers."""
