"""A reader who rebuilds a loop from the equations and numbers that a browser shows, and no more.

It knows the textbook functions and the notation that the page explains. It knows no model kind.
"""

import re
from fractions import Fraction
from xml.etree import ElementTree

import numpy as np

SHOWN = """() => {
  const all = (within, query) => [...within.querySelectorAll(query)];
  const xml = node => all(node, 'math').map(m => new XMLSerializer().serializeToString(m)).join('');
  const texts = (within, query) => all(within, query).map(node => node.innerText);
  const lines = node => all(node, '.line').map(xml);
  all(document, 'details').forEach(details => details.open = true);
  return {
    step: lines(document.querySelector('#step')),
    definitions: [...all(document, '.definition').map(lines),
                  ...all(document, '#functions .line').map(line => [xml(line)])],
    groups: all(document, '#symbols tr').map(row => ({
      symbol: xml(row), kind: row.dataset.kind, entries: texts(row, '.entry')})),
    arrays: all(document, '#numbers .array').map(array => ({
      symbol: xml(array.querySelector('.name')),
      label: (array.querySelector('summary') || array.querySelector('.name')).innerText,
      values: array.querySelector('.values')?.innerText,
      nonzero: array.querySelector('.nonzero')?.innerText,
      blocks: all(array, '.matrix').map(m => all(m, 'tr').map(row => texts(row, 'td'))),
    })),
  };
}"""

_SIGNS = {
    "\N{MINUS SIGN}": "-",
    "\N{DOT OPERATOR}": "*",
    "\N{CIRCLED DOT OPERATOR}": "*",
    "\N{CIRCLED DIVISION SLASH}": "/",
    "\N{INVISIBLE TIMES}": "@",
    "\N{FUNCTION APPLICATION}": "",
    ";": "|",
}
_TEXTBOOK = {
    name: getattr(np, name) for name in ("sin", "cos", "tan", "exp", "log", "tanh", "sqrt")
}
_TEXTBOOK |= {"abs": np.abs, "min": np.minimum, "max": np.maximum}


class Value(np.ndarray):
    """`|` stacks, and `@` is a product written with no sign."""

    def __or__(self, below):
        return value(np.concatenate([self, below]))

    def __matmul__(self, other):
        return value(np.dot(self, other)) if self.ndim == 2 else self * other


def value(numbers):
    return np.atleast_1d(np.asarray(numbers, dtype=float)).view(Value)


def repeated(function, count):
    def run(x, *held):
        for _ in range(count):
            x = function(x, *held)
        return x

    return run


def exact(text, label):
    for form in (np.float32, np.float64):
        if form.__name__ in label:
            return Fraction(float(form(text)))
    return Fraction(text)


def entries(array):
    """As an array of Fractions."""
    label = array["label"]
    if "[" in (array.get("values") or ""):
        return np.array([[exact(text, label) for text in array["values"][1:-1].split(", ")]])
    if array.get("values"):
        return np.array(
            [exact(text.strip(), label) for text in array["values"].strip("()").split(";")]
        )
    if array.get("nonzero"):
        shape = re.search(r"(\d+) \N{MULTIPLICATION SIGN} (\d+)", array["nonzero"]).groups()
        matrix = np.full(tuple(map(int, shape)), Fraction(0))
        for i, j, text in re.findall(r"\((\d+), (\d+)\)\s([^;\s]+)", array["nonzero"]):
            matrix[int(i) - 1, int(j) - 1] = exact(text, label)
        return matrix
    return np.hstack([[[exact(t, label) for t in row] for row in rows] for rows in array["blocks"]])


class Reader:
    def __init__(self, page):
        self.shown, self.names = page.evaluate(SHOWN), {}
        self.scope = {"value": value, "repeated": repeated, "sqrt": np.sqrt}
        for name, function in _TEXTBOOK.items():
            self.scope[self.code(f'<math><mi class="function">{name}</mi></math>')] = function
        self.scope[self.code('<math><mi class="scalar">π</mi></math>')] = value(np.pi)
        self.numbers = [entries(array) for array in self.shown["arrays"]]
        for array, numbers in zip(self.shown["arrays"], self.numbers, strict=True):
            self.scope[self.code(array["symbol"])] = value(numbers)
        for lines in self.shown["definitions"]:
            *body, last = map(self.code, lines)
            head, result = last.split("=")
            exec(f"def {head}:\n " + "\n ".join([*body, f"return {result}"]), self.scope)

    def groups(self, kind):
        return [group for group in self.shown["groups"] if group["kind"] == kind]

    def step(self, state, d):
        """The next state, and every signal."""
        scope, rest = dict(self.scope), value(state)
        for group in self.groups("state"):
            size = len(group["entries"])
            scope[self.code(group["symbol"])], rest = rest[:size], rest[size:]
        for group in self.groups("disturbance"):
            scope[self.code(group["symbol"])] = value(d)
        following = []
        for line in self.shown["step"]:
            left, right = self.code(line).split("=")
            if "+</mo></msup>" in line.split(">=<")[0]:
                following.append(eval(right, scope))
            elif coupled := re.search(rf"(name\d+)@{re.escape(left)}\b", right):
                scope[left] = value(np.zeros(len(scope[coupled[1]])))
                for _ in scope[coupled[1]]:
                    scope[left] = eval(right, scope)
            else:
                exec(f"def {left}: return {right}" if "(" in left else f"{left}={right}", scope)
        groups = (*self.groups("state"), *self.groups("output"), *self.groups("input"))
        signals = [scope[self.code(group["symbol"])] for group in groups]
        return np.concatenate(following), np.concatenate(signals)

    def code(self, markup):
        """Python for a line, which may be several <math> elements."""
        root = ElementTree.fromstring(re.sub(r' xmlns="[^"]*"', "", f"<mrow>{markup}</mrow>"))
        return re.sub(r"\[value\(([\d.]+)\)\]", _span, self._code(root))

    def _code(self, node):
        parts = list(node)
        is_marked = node.tag == "msup" and parts[1].tag == "mo"
        is_rate = node.tag == "mfrac" and node.find("mrow/mi[@class='differential']") is not None
        if node.tag in ("mi", "msub") or is_marked or is_rate:
            look = tuple((n.tag, n.get("class"), n.text) for n in node.iter())
            return self.names.setdefault(look, f"name{len(self.names)}")
        inner = list(map(self._code, parts))
        match node.tag:
            case "mn":
                return f"value({node.text})"
            case "mo":
                return _SIGNS.get(node.text, node.text)
            case "mfrac":
                return f"(({inner[0]})/({inner[1]}))"
            case "msqrt":
                return f"sqrt({inner[0]})"
            case "msup" if parts[0].get("class") == "function":
                return f"repeated({inner[0]},{parts[1].text})"
            case "msup":
                return f"{inner[0]}**{parts[1].text}"
        return "".join(inner)


def _span(match):
    first, _, last = match[1].partition("..")
    return f"[{int(first) - 1}:{last or first}]"
