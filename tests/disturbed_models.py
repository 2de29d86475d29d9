"""Small models with disturbances."""

import certified

UNIT = [{"W": [[-0.5, -1]], "activation": "tanh"}]


def scalar(wind="0.1", **requirements):
    """x+ = 1.2 x + sat(-0.7 x) + d. With |d| <= 0.1 it runs away past 4.5, and settles in 0.2."""
    return certified.feedback(
        {"next": ["1.2 * x + u + d"]},
        [{"W": "-0.7", "activation": "linear"}],
        states=["x"],
        inputs=["u"],
        input_limit=1,
        disturbances={"d": [f"-{wind}", wind]},
        requirements=requirements or None,
    )


def every_form():
    """Each way in which a disturbance can enter a loop."""
    names = {"states": ["p", "v"], "inputs": ["f"]}
    ranges = {"disturbances": {"wind": [-1, 2], "d": ["-0.1", "0.1"], "bias": [3, 3]}}
    rates = {
        "parameters": {"m": ["0.9", "1.1"], "c": [2, 2]},
        "definitions": {"push": "f + wind + bias"},
        "derivative": ["v", "(push - c * v) / m"],
        "output": ["p + d", "v"],
    }
    sampling = {"sampling_time": "0.1", "scheme": "rk4"}
    noisy = {"layers": UNIT, "reads": "output"}
    recurrent = [{"W": [[1, 2]], "W_h": [["0.5"]], "activation": "tanh"}]
    pushed = ranges | {"B_d": [[1, 2, 3], [4, 5, 6]]}
    half = [["0.5", 0], [1, "0.25"]]
    cell = {"W_ih": [[1]] * 6, "W_hh": [[1, -1]] * 6}
    reservoir = {"W_u": [1, 2], "W_y": [1, 0], "K": [1, 1]}
    return [
        certified.feedback(rates | sampling, noisy, **names, **ranges),
        certified.feedback({"next": ["p * d", "f + wind"]}, UNIT, **names, **pushed),
        certified.feedback((half, [0, 1]), recurrent, **pushed),
        certified.rnn(half, half, half, **pushed),
        certified.lure(half, half, half, **pushed),
        certified.esn(half, **reservoir, **pushed),
        certified.esn(half, **reservoir, observer={"L": [1, 0]}, **pushed),
        certified.nnarx([[1, 2]], [[1]], [[1]], output_lags=2, input_lags=1, **pushed),
        certified.gru(**cell, **pushed),
        certified.lstm([[1]] * 4, [[1]] * 4, **pushed),
    ]
