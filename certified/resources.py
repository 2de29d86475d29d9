"""Where the Coq library and the templates are, in a checkout and in an installed wheel."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE / "_data" if (_PACKAGE / "_data").is_dir() else _PACKAGE.parent

COQ_SOURCES = _ROOT / "coq"
TEMPLATES = _ROOT / "templates"
EXAMPLES = _PACKAGE / "examples"
