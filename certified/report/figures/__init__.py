"""The report's figures. They are drawn in floats, and no verdict rests on them."""
