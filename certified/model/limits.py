"""How much input is accepted. docs/readers.md lists the same figures."""

FILE_BYTES = 64 * 2**20
BUNDLE_BYTES = 256 * 2**20
TOML_BYTES = 8 * 2**20
DESCRIPTION_BYTES = 4 * 2**20
"""Of the JSON within a Keras or Stable-Baselines3 file."""
UNPACKED_BYTES = 256 * 2**20
ARCHIVE_ENTRIES = 50_000
NESTING = 32
TOML_VALUES = 300_000
VALUES = 3_000_000
"""In one text file, and in one model with all that it refers to."""
ENTRIES = 2_000_000
"""In one matrix."""
ORDER = 1100
"""States, neurons, inputs or outputs of one loop."""
LAYERS = 100
DIGITS = 4000
"""Of a decimal, and of each side of a fraction."""
EXPONENT = 400
MAGNITUDE = 100
"""No number exceeds ten to this power, so that products of three still fit a float."""
DENOMINATOR_BITS = 2**14
"""Of the least common denominator of a matrix, or of a whole model."""
CLEARED_BITS = 2**31
"""Those bits times the number of entries: the memory that clearing denominators takes."""
INVERSE_BITS = 10_000
"""Of the determinant of a claim's S, by Hadamard's bound."""
TEXT = 2000
"""Characters of a name, a unit or a note."""
PICKLE_STEPS = 200_000
"""Of the pickle in a PyTorch file: about 30 for each tensor."""
PARTS = 200_000
"""Cells and struct fields in a MATLAB variable."""
NODES = 2000
"""Of an ONNX graph, and the steps of a graph in a model file."""
GRAPH_VALUES = 5 * ORDER
"""Of all the steps of a graph. A GELU that is spelled out takes five before it is recognised."""
GRAPH_ENTRIES = 20_000_000
"""Of all the exact matrices that reading an ONNX graph makes and keeps."""
CONTINUOUS_ORDER = 100
"""States and inputs of a plant that is discretised."""
FORMULA = 10_000
"""Characters of one formula."""
FORMULAS = 200_000
"""Characters of all the formulas of a plant."""
BRACKETS = 50
"""Brackets, signs and exponents inside one another, in a formula."""
DEPTH = 200
"""Operations that each read the one before, in a formula: a sum of n terms has n - 1."""
POWER = 64
SUBSTEPS = 100
STEPS = 10**9
"""After which limits are required to have settled."""
OPERATIONS = 50_000
"""Of a plant's formulas: with their definitions written out, and over all of one sample."""
