"""Every entry of a model file. The readers take their keys and shapes from here, and the writer,
the JSON Schema and the constructors' help follow from it too.
"""

from certified.model.activations import ALIASES, NAMES
from certified.model.cells import GATES
from certified.model.forms import (
    ByName,
    Either,
    Flag,
    Form,
    Key,
    Layout,
    ListOf,
    Numbers,
    Pair,
    Reference,
    Text,
)
from certified.model.graph import STEP_FUNCTIONS


def _may(shape: str, meaning: str = "") -> Key:
    """Numbers of a shape such as "states by inputs"; "" is one number."""
    return Key(Numbers(tuple(shape.split(" by ")) if shape else ()), meaning)


def _must(shape: str, meaning: str = "") -> Key:
    return Key(_may(shape).form, meaning, is_required=True)


def _layout(**keys: Key) -> Layout:
    return Layout(keys)


def _labels(layout: Layout) -> Form:
    return ListOf(Either((Text(), layout)), or_one=True)


_FUNCTION = Text((*NAMES, *ALIASES))
_ACTIVATION = Key(ListOf(_FUNCTION, or_one=True), "One name, or one per neuron. tanh by default.")
_NEGATIVE_SLOPE = _may("neurons", "Of leaky_relu. 0.01 by default.")

# Entries of every kind

STATE = _layout(name=Key(Text()), unit=Key(Text()))
"""States keep the model's own coordinates, because P and the center are given in them."""
SIGNAL = _layout(**STATE.keys, scale=_may(""), offset=_may(""))
BOX = _layout(low=_must("states", "Lower corner."), high=_must("states", "Upper corner."))
BOUNDS = Layout({"low": _may(""), "high": _may("")}, is_never_empty=True)
_LIMITS = ByName(Either((Pair(may_be_open=True), BOUNDS)))
SETTLED = _layout(
    limits=Key(_LIMITS, "Bounds that each signal enters and keeps.", is_required=True),
    after=_may("", "The step from which they hold. By default, from some step on."),
)
REQUIREMENTS = _layout(
    initial_box=Key(BOX, "Initial states that must be covered."),
    limits=Key(_LIMITS, "Bounds that are never crossed, by signal."),
    settled=Key(SETTLED, "Bounds that hold from a step on."),
)
PERFORMANCE = _layout(Q=_must("entries of z by states"), R=_may("entries of z by inputs"))
COMMON = {
    "$schema": Key(Text()),
    "name": Key(Text(), "Shown in results. The file's name by default."),
    "kind": Key(Text(), is_required=True),
    "notes": Key(ListOf(Text(), or_one=True), "Shown with every result."),
    "activation": _ACTIVATION,
    "negative_slope": _NEGATIVE_SLOPE,
    "states": Key(_labels(STATE), "A name, or a name and a unit, for each state."),
    "outputs": Key(_labels(SIGNAL), "Name and unit of each, shown as scale * y + offset."),
    "inputs": Key(_labels(SIGNAL), "Name and unit of each, shown as scale * u + offset."),
    "sampling_time": _may("", "The seconds that a step takes. It changes no equation."),
    "disturbances": Key(ByName(Pair()), "By name, [low, high]: any such value at each step."),
    "B_d": _may("states by disturbances", "Adds B_d d to the next state."),
    "requirements": Key(REQUIREMENTS, "An initial_box to cover, and limits to keep or settle in."),
    "guess": _may("states", "Where the search for an equilibrium starts."),
    "performance": Key(PERFORMANCE, "A design bounds the H2 norm of z = Q x + R u."),
}

# The kind feedback

_MEMORY = Key(Flag(), "Recurrent layers keep their state from step to step.")
_TENSOR = Either((Numbers(), ListOf(ListOf(Numbers()))))
_FORMULA = Text(or_number=True)
_FORMULAS = ListOf(_FORMULA, or_one=True)
_CELL = {
    "W_ih": _must("gate rows by inputs", "PyTorch's weight_ih."),
    "W_hh": _must("gate rows by units", "PyTorch's weight_hh."),
    "b_ih": _may("gate rows", "PyTorch's bias_ih."),
    "b_hh": _may("gate rows", "PyTorch's bias_hh."),
}

LINEAR_PLANT = _layout(
    A=_must("states by states", "x+ = A x + B u."),
    B=_must("states by inputs", "x+ = A x + B u."),
    C=_may("outputs by states", "y = C x + D u."),
    D=_may("outputs by inputs", "y = C x + D u."),
    continuous=Key(Flag(), "A and B are in continuous time."),
    sampling_time=_may("", "The zero-order hold for a continuous-time plant."),
)
FORMULA_PLANT = Layout(
    {
        "next": Key(_FORMULAS, "One formula per state: its next value."),
        "derivative": Key(_FORMULAS, "One formula per state: its rate of change."),
        "sampling_time": _may("", "Of a derivative. The input is held over a sample."),
        "scheme": Key(Text(("euler", "rk4")), "How a derivative is sampled."),
        "substeps": _may("", "Steps of the scheme in one sample. 1 by default."),
        "output": Key(_FORMULAS, "Formulas of the states."),
        "parameters": Key(ByName(Numbers()), "By name, a number or a range [low, high]."),
        "definitions": Key(ByName(_FORMULA), "Named formulas, which others may read."),
    },
    one_of=("next", "derivative"),
)
GRAPH_INPUT = _layout(
    name=Key(Text(), is_required=True),
    size=_must(""),
    next=Key(Text(), "Makes it memory: the value that it holds at the loop's next step."),
)
GRAPH_STEP = _layout(
    name=Key(Text(), is_required=True),
    reads=Key(ListOf(Text(), or_one=True), "Earlier values, one below the other."),
    W=_may("values by values read", "The identity by default."),
    b=_may("values", "Bias."),
    function=Key(Text(STEP_FUNCTIONS), "Of each entry of W [reads] + b. linear by default."),
    negative_slope=_may("values", "Of leaky_relu. 0.01 by default."),
    times=Key(Text(), "An earlier value that multiplies the result, entry by entry."),
)
GRAPH = _layout(
    inputs=Key(ListOf(GRAPH_INPUT), "What the graph is fed, and its memory.", is_required=True),
    steps=Key(ListOf(GRAPH_STEP), "The last one is the output.", is_required=True),
)
GRAPH_PLANT = Layout(
    {
        "file": Key(Reference(), "An ONNX graph of the state and the input."),
        "graph": Key(GRAPH, "The same, inline."),
        "C": _may("outputs by states", "y = C x."),
        "continuous": Key(Flag(), "The graph gives the derivative, not the next state."),
        **{key: FORMULA_PLANT.keys[key] for key in ("sampling_time", "scheme", "substeps")},
    },
    one_of=("file", "graph"),
)
LAYER = _layout(
    W=_must("neurons by inputs", "Weights."),
    b=_may("neurons", "Bias."),
    W_h=_may("neurons by neurons", "Weights on the layer's last output."),
    activation=_ACTIVATION,
    negative_slope=_NEGATIVE_SLOPE,
)
CELL_LAYER = _layout(
    kind=Key(Text(tuple(GATES)), "By default, the shape of W_hh tells it."), **_CELL, memory=_MEMORY
)
SCALING = Layout({"offset": _may("signals"), "scale": _may("signals")}, is_never_empty=True)
ANCHOR = _layout(at=_must("signals that are read"), gives=_must("inputs"))
CONTROLLER = Layout(
    {
        "layers": Key(ListOf(Either((LAYER, CELL_LAYER, GRAPH))), "From input to output."),
        "file": Key(Reference(), "A whole network, or a file of named weights."),
        "activation": Key(_ACTIVATION.form, "For the layers that do not name their own."),
        "negative_slope": _may("", "For the leaky_relu layers that do not give their own."),
        "last_activation": Key(_FUNCTION, "Of the last layer, if its file does not record it."),
        "input": Key(SCALING, "The network sees (v - offset) / scale."),
        "output": Key(SCALING, "u = offset + scale * network(v)."),
        "order": Key(ListOf(Text(or_number=True)), "The layers of a file, from input to output."),
        "memory": _MEMORY,
        "weights": Key(ByName(_TENSOR), "Values for ONNX graph inputs that are weights."),
        "feeds": Key(ByName(Text()), "For ONNX graph inputs that are states, the output fed back."),
        "reads": Key(Text(("state", "output")), "What the network is fed. The state by default."),
        "anchor": Key(ANCHOR, "u = network(v) - network(at) + gives."),
    },
    one_of=("layers", "file"),
)
INPUT_RANGE = _layout(low=_must("inputs"), high=_must("inputs"))

# The kinds

_STEP = "x+ = A x + B_u u + B_sigma s + b_x."
_NEURONS = "s = sigma(C x + D_u u + D_sigma s + b_y)."
_LURE = "x+ = A x + B (C x - sigma(C x))."
_ESN = "x+ = (1 - leak) x + leak sigma(W_x x + W_u u + W_xy y + bias)."
_NARX = "y+ = W_out sigma(W_y [y; y-; ...] + W_u [u; u-; ...] + bias) + b_out."
_SERVO = {
    "integrator": Key(Flag(), "Add the states x_i+ = x_i + reference - y."),
    "reference": _may("outputs", "The set point of y."),
    "K": _may("inputs by states of the loop", "u = K [x; x_i]."),
}
OBSERVER = Layout(
    {
        "L": _may("neurons by outputs", "Adds L (y - y_v) to the inputs of the copy's neurons."),
        "L_x": _may("states by outputs", "Adds L_x (y - y_v) to the next estimate."),
    },
    is_never_empty=True,
)
_OBSERVER = Key(OBSERVER, "Add a copy of the plant as the last states, and feed K its estimate.")
_GATED = {
    **_CELL,
    "W_y": _may("outputs by units", "y = W_y h + b_y."),
    "b_y": _may("outputs", "y = W_y h + b_y."),
    **_SERVO,
    "K": _may("inputs by states of the loop", "u = K [h; c; x_i] + u_0."),
    "u_0": _may("inputs", "u = K [h; c; x_i] + u_0."),
}
KINDS = {
    "rnn": _layout(
        **COMMON,
        A=_must("states by states", _STEP),
        B_sigma=_must("states by neurons", _STEP),
        C=_must("neurons by states", _NEURONS),
        D_sigma=_may("neurons by neurons", _NEURONS),
        B_u=_may("states by inputs", _STEP),
        D_u=_may("neurons by inputs", _NEURONS),
        b_x=_may("states", _STEP),
        b_y=_may("neurons", _NEURONS),
        C_m=_may("outputs by states", "y = C_m x."),
        u_0=_may("inputs", "u = K x + u_0."),
        K=_may("inputs by states", "u = K x + u_0."),
        observer=_OBSERVER,
    ),
    "lure": _layout(
        **COMMON,
        A=_must("states by states", _LURE),
        B=_must("states by neurons", _LURE),
        C=_must("neurons by states", _LURE),
        C_m=_may("outputs by states", "y = C_m x."),
    ),
    "esn": _layout(
        **COMMON,
        W_x=_must("neurons by neurons", _ESN),
        W_u=_may("neurons by inputs", _ESN),
        W_xy=_may("neurons by outputs", _ESN),
        W_y=_may("outputs by neurons", "y = W_y x."),
        bias=_may("neurons", _ESN),
        leak=_may("neurons", _ESN),
        **_SERVO,
        observer=_OBSERVER,
    ),
    "nnarx": _layout(
        **COMMON,
        output_lags=_must("", "Outputs read, from y_k back."),
        input_lags=_must("", "Inputs read, from u_k back."),
        W_y=_must("neurons by lagged outputs", _NARX),
        W_u=_must("neurons by lagged inputs", _NARX),
        bias=_may("neurons", _NARX),
        W_out=_must("outputs by neurons", _NARX),
        b_out=_may("outputs", _NARX),
        **_SERVO,
        observer=_OBSERVER,
    ),
    **{kind: Layout(COMMON | _GATED) for kind in GATES},
    "feedback": _layout(
        **COMMON,
        plant=Key(
            Either((LINEAR_PLANT, FORMULA_PLANT, GRAPH_PLANT)),
            "Matrices, formulas or a graph.",
            is_required=True,
        ),
        controller=Key(CONTROLLER, "The network. Without one, u is 0."),
        input_limit=Key(
            Either((Numbers(("inputs",)), INPUT_RANGE)),
            "u is clipped to [-limit, limit], or to [low, high].",
        ),
    ),
}
