"""Write the exports in this folder with PyTorch: python generate.py [FOLDER].

outputs.json holds inputs, and what PyTorch computes from them.
"""

import json
import sys
from decimal import Decimal
from pathlib import Path

import numpy as np
import onnx
import torch
from safetensors.torch import save_file
from scipy.io import savemat
from torch import nn


class Recurrent(nn.Module):
    def __init__(self, cell=nn.RNN):
        super().__init__()
        self.rnn = cell(2, 3, num_layers=2)
        self.head = nn.Linear(3, 1)

    def forward(self, x):
        return self.head(self.rnn(x)[0])


def dense():
    torch.manual_seed(0)
    layers = nn.Linear(2, 4), nn.Tanh(), nn.Linear(4, 4), nn.ReLU(), nn.Linear(4, 1)
    return nn.Sequential(*layers).eval()


def recurrent(cell=nn.RNN):
    torch.manual_seed(1)
    return Recurrent(cell).eval()


def export(network, example, path, **options):
    torch.onnx.export(network, (example,), path, **{"dynamo": False} | options)


def export_with_dynamo(network, example, path):
    """Weights go to a data file beside the graph, and the exporter's stack traces are dropped."""
    graph = torch.onnx.export(network, (example,), dynamo=True, verbose=False).model_proto
    for node in graph.graph.node:
        del node.metadata_props[:]
    data = path.with_name(path.name + ".data")
    data.unlink(missing_ok=True)
    onnx.save(graph, path, save_as_external_data=True, location=data.name, size_threshold=0)


def write_dense(folder, network):
    weights = network.state_dict()
    export(network, torch.zeros(1, 2), folder / "dense.onnx")
    export(network, torch.zeros(1, 1, 2), folder / "dense-matmul.onnx")
    export(network, torch.zeros(2), folder / "dense-inputs.onnx", keep_initializers_as_inputs=True)
    export_with_dynamo(network, torch.zeros(1, 2), folder / "dense-dynamo.onnx")
    save_file(weights, folder / "dense.safetensors")
    torch.save(weights, folder / "dense.pt")
    torch.save(weights, folder / "dense-legacy.pt", _use_new_zipfile_serialization=False)
    checkpoint = {"epoch": 3, "loss": torch.tensor(0.5), "model_state_dict": weights}
    torch.save(checkpoint, folder / "dense-checkpoint.pt")
    torch.save(network, folder / "whole-module.pt")
    arrays = {}
    for i, layer in enumerate(network[::2], 1):
        arrays |= {f"W{i}": layer.weight.detach().numpy(), f"b{i}": layer.bias.detach().numpy()}
    np.savez(folder / "dense.npz", **arrays)
    savemat(folder / "dense.mat", arrays, do_compression=True)
    for name, array in arrays.items():
        rows = (",".join(str(Decimal(v)) for v in row) for row in np.atleast_2d(array).tolist())
        (folder / f"{name}.csv").write_text("\n".join(rows) + "\n")


def write_recurrent(folder, network):
    export(network, torch.zeros(1, 1, 2), folder / "rnn.onnx")
    save_file(network.state_dict(), folder / "rnn.safetensors")
    torch.save(network.state_dict(), folder / "rnn.pt")
    export_with_dynamo(network, torch.zeros(1, 1, 2), folder / "unrolled.onnx")
    export(recurrent(nn.LSTM), torch.zeros(1, 1, 2), folder / "lstm.onnx")
    torch.save(recurrent(nn.LSTM).state_dict(), folder / "lstm.pt")


def main(folder):
    write_dense(folder, dense())
    write_recurrent(folder, recurrent())
    softsign = nn.Sequential(nn.Linear(2, 2), nn.Softsign(), nn.Linear(2, 1), nn.Hardtanh())
    export(softsign, torch.zeros(1, 2), folder / "softsign.onnx")
    x = 2 * torch.randn(6, 2)
    outputs = {"x": x.tolist(), "dense": dense()(x).tolist(), "rnn": recurrent()(x).tolist()}
    (folder / "outputs.json").write_text(json.dumps(outputs) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent)
