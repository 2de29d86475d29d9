"""The functions that a loop may use. coq/Functions/Registry.v lists the same ones."""

from certified.functions.each.linear import Linear
from certified.functions.each.logistic import Logistic
from certified.functions.each.relu import Relu
from certified.functions.each.sat import Sat
from certified.functions.each.softplus import Softplus
from certified.functions.each.softsign import Softsign
from certified.functions.each.tanh import Tanh
from certified.functions.function import Function

FUNCTIONS: dict[str, Function] = {
    function.name: function
    for function in (
        Tanh(),
        Sat(),
        Softsign(),
        Logistic(),
        Relu(),
        Linear(),
        Softplus(),
    )
}
