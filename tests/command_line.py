"""Running the command line as a user would, but in this process."""

import contextlib
import io
import json
from dataclasses import dataclass

from certified.cli import main


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def results(self):
        return [json.loads(line) for line in self.out.splitlines()]

    @property
    def result(self):
        (result,) = self.results
        return result


def run(*words):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            code = main([str(word) for word in words])
        except SystemExit as stop:
            code = stop.code
    assert "Traceback" not in err.getvalue()
    assert "internal fault" not in out.getvalue() + err.getvalue()
    return Outcome(code, out.getvalue(), err.getvalue())
