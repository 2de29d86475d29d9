"""The functions that a loop may use. coq/Functions/Registry.v lists the same ones."""

from certified.functions.each.cos import Cos
from certified.functions.each.elu import Elu
from certified.functions.each.exp import Exp
from certified.functions.each.gelu import Gelu
from certified.functions.each.linear import Linear
from certified.functions.each.log import Log
from certified.functions.each.logistic import Logistic
from certified.functions.each.pi import Pi
from certified.functions.each.reciprocal import Reciprocal
from certified.functions.each.relu import Relu
from certified.functions.each.sat import Sat
from certified.functions.each.silu import Silu
from certified.functions.each.sin import Sin
from certified.functions.each.softplus import Softplus
from certified.functions.each.softsign import Softsign
from certified.functions.each.sqrt import Sqrt
from certified.functions.each.square import Square
from certified.functions.each.tan import Tan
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
        Elu(),
        Silu(),
        Gelu(),
        Sin(),
        Cos(),
        Tan(),
        Exp(),
        Log(),
        Sqrt(),
        Reciprocal(),
        Square(),
        Pi(),
    )
}
