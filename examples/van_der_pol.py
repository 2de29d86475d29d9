"""Train the controller of the bundled example `van-der-pol`. It needs PyTorch.

python examples/van_der_pol.py certified/examples/van-der-pol.json
"""

import sys

import torch

import certified

STEP = 0.1
torch.manual_seed(0)
hidden, last = torch.nn.Linear(2, 8, bias=False), torch.nn.Linear(8, 1, bias=False)
network = torch.nn.Sequential(hidden, torch.nn.Tanh(), last)
optimiser = torch.optim.Adam(network.parameters(), lr=0.03)

for _ in range(300):
    state, cost = torch.rand(128, 2) * 2.4 - 1.2, torch.zeros(())
    for _ in range(40):
        u = network(state).clamp(-1, 1)
        x, v = state.split(1, dim=1)
        state = state + STEP * torch.cat([v, -x - (1 - x**2) * v + u], dim=1)
        cost = cost + (x**2 + v**2 + u**2).mean()
    optimiser.zero_grad()
    cost.backward()
    optimiser.step()

layers = [
    {"W": [[f"{w:.4f}" for w in row] for row in layer.weight.tolist()], "activation": name}
    for layer, name in ((hidden, "tanh"), (last, "linear"))
]
model = certified.feedback(
    {"derivative": ["v", "-x - (1 - x^2) * v + u"], "scheme": "rk4"},
    layers,
    sampling_time=str(STEP),
    name="Van der Pol oscillator in reverse time",
    states=["x", "v"],
    inputs=["u"],
    input_limit=1,
)
certified.save_model(model, sys.argv[1])
