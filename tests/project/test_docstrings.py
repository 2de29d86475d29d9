"""Each public docstring agrees with its signature, and its example runs."""

import dataclasses
import doctest
import inspect

import pytest
from numpydoc.docscrape import NumpyDocString

import certified
from certified.model.entries import KINDS

PUBLIC = [getattr(certified, name) for name in certified.__all__]
FUNCTIONS = [item for item in PUBLIC if inspect.isfunction(item)]
RESULTS = [item for item in PUBLIC if inspect.isclass(item) and issubclass(item, certified.Result)]


def named(item):
    return item.__name__


def described(item, section):
    entries = NumpyDocString(inspect.getdoc(item))[section]
    return [name for entry in entries if entry.desc for name in entry.name.split(", ")]


def parameters(function):
    """A model's constructor takes its kind's entries as keywords."""
    names = set()
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is not parameter.VAR_KEYWORD:
            names.add(name)
        elif function.__name__ in KINDS:
            names |= set(KINDS[function.__name__].keys) - {"kind", "$schema"}
        else:
            names.add(f"**{name}")
    return sorted(names)


@pytest.mark.parametrize("function", FUNCTIONS, ids=named)
def test_a_docstring_describes_each_parameter_once_and_the_result(function):
    assert sorted(described(function, "Parameters")) == parameters(function)
    returns = inspect.signature(function).return_annotation is not None
    assert bool(NumpyDocString(inspect.getdoc(function))["Returns"]) == returns


def test_a_missing_or_outdated_parameter_is_noticed():
    def function(model, *, rate=None):
        """Summary.

        Parameters
        ----------
        model, speed
            Words.
        rate
        """

    assert described(function, "Parameters") == ["model", "speed"]
    assert parameters(function) == ["model", "rate"]


@pytest.mark.parametrize("result", RESULTS, ids=named)
def test_a_result_describes_each_field_that_it_adds(result):
    own = inspect.get_annotations(result)
    fields = [f.name for f in dataclasses.fields(result) if f.name in own and f.name[0] != "_"]
    assert sorted(described(result, "Attributes")) == sorted(fields)


@pytest.mark.parametrize("function", FUNCTIONS, ids=named)
def test_an_example_prints_what_it_shows(function, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, scope = inspect.getdoc(function), {"certified": certified}
    example = doctest.DocTestParser().get_doctest(text, scope, function.__name__, None, None)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted
    assert not outcome.failed
