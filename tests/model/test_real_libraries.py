"""Files that Keras and Stable-Baselines3 write, against what those libraries compute from them."""

import os

import numpy as np
import pytest
from model_files import controls, load_controller, refusal

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore")]
SUFFIXES = [".keras", ".h5"]


@pytest.fixture(scope="module")
def keras():
    os.environ["KERAS_BACKEND"] = "torch"
    return pytest.importorskip("keras")


@pytest.fixture(scope="module")
def sb3():
    return pytest.importorskip("stable_baselines3")


def pick(rng, options):
    return options[rng.integers(len(options))]


def assert_same(model, points, expected):
    np.testing.assert_allclose(controls(model, points), expected, rtol=2e-5, atol=2e-5)


# Keras

ACTIVATIONS = [
    *("linear", "relu", "tanh", "sigmoid", "softsign", "softplus", "elu", "silu", "swish"),
    *("leaky_relu", "relu6", "hard_tanh"),
]


def random_layer(keras, rng, width):
    layers, units = keras.layers, int(rng.integers(1, 5))

    def flag():
        return bool(rng.integers(2))

    def vector():
        return rng.uniform(0.5, 2, width).tolist()

    makers = [
        lambda: layers.Dense(units, pick(rng, ACTIVATIONS), use_bias=flag()),
        lambda: layers.Dense(units, pick(rng, ACTIVATIONS), trainable=False),
        lambda: layers.Dense(units, layers.LeakyReLU(0.125)),
        lambda: layers.Activation(pick(rng, ACTIVATIONS)),
        lambda: layers.ReLU(**pick(rng, [{}, {"max_value": 0.5}, {"negative_slope": 0.25}])),
        lambda: pick(rng, [layers.LeakyReLU, layers.PReLU, layers.ELU])(),
        lambda: layers.BatchNormalization(center=flag(), scale=flag(), trainable=flag()),
        lambda: layers.Normalization(axis=pick(rng, [-1, None]), invert=flag()),
        lambda: layers.Normalization(mean=vector(), variance=vector(), invert=flag()),
        lambda: layers.Rescaling(pick(rng, [0.3, vector()]), pick(rng, [-0.2, vector()])),
        lambda: pick(rng, [layers.Dropout, layers.GaussianNoise, layers.GaussianDropout])(0.5),
        lambda: pick(rng, [layers.Flatten, layers.Identity])(),
    ]
    return pick(rng, makers)()


def randomise(model, rng):
    for weight in model.weights:
        low = 0.3 if "variance" in weight.name else -1
        weight.assign(rng.uniform(low, 1, weight.shape).astype(weight.dtype))
    for layer in model.layers:
        if hasattr(layer, "finalize_state"):
            layer.finalize_state()


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("seed", range(30))
def test_a_random_keras_chain_is_read_as_keras_computes_it(keras, tmp_path, seed, suffix):
    rng = np.random.default_rng(seed)
    n, m = (int(size) for size in rng.integers(1, 4, 2))
    start = value = keras.Input((n,))
    layers = []
    for _ in range(rng.integers(1, 7)):
        layers.append(random_layer(keras, rng, value.shape[-1]))
        value = layers[-1](value)
    layers.append(keras.layers.Dense(m, pick(rng, ACTIVATIONS)))
    if seed % 2:
        model = keras.Model(start, layers[-1](value))
    else:
        model = keras.Sequential([keras.Input((n,)), *layers])
    points = 3 * rng.standard_normal((8, n)).astype("float32")
    if seed % 3 == 0:
        model.compile("adam", "mse", metrics=["mae"])
        model.fit(points, np.ones((8, m)), verbose=0)
    randomise(model, rng)
    model.save(tmp_path / f"net{suffix}")
    read = load_controller(tmp_path, f"net{suffix}", n, m)
    assert_same(read, points, model.predict(points, verbose=0))


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("stepping", ["stateful", "sequence", "afresh"])
@pytest.mark.parametrize("kind", ["SimpleRNN", "GRU", "LSTM"])
def test_recurrent_keras_layers_are_stepped_as_in_keras(keras, tmp_path, kind, stepping, suffix):
    rng = np.random.default_rng(len(kind + stepping + suffix))
    options = {"stateful": stepping == "stateful", "return_sequences": True}
    options |= {"activation": pick(rng, ["relu", "tanh"])} if kind == "SimpleRNN" else {}
    recurrent = getattr(keras.layers, kind)
    model = keras.Sequential(
        [
            keras.Input(batch_shape=(1, None if stepping == "sequence" else 1, 2)),
            keras.layers.Dense(3),
            recurrent(int(rng.integers(1, 4)), dropout=0.5, **options),
            recurrent(2, use_bias=False, **options),
            keras.layers.Dense(1),
        ]
    )
    randomise(model, rng)
    model.save(tmp_path / f"net{suffix}")
    points = rng.standard_normal((6, 2)).astype("float32")
    if stepping == "sequence":
        expected = model.predict(points[None], verbose=0)[0]
    else:
        expected = [model.predict(x[None, None], verbose=0)[0, 0] for x in points]
    entries = {}
    if stepping == "afresh":
        assert '"controller.memory"' in refusal(load_controller, tmp_path, f"net{suffix}")
        entries = {"memory": False}
    read = load_controller(tmp_path, f"net{suffix}", **entries)
    assert_same(read, points, expected)
    assert any("keep their state" in note for note in read.notes) == (stepping == "sequence")


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_keras_models_that_are_no_plain_chain_are_refused(keras, tmp_path, suffix):
    layers = keras.layers

    class Doubling(layers.Layer):
        def call(self, x):
            return 2 * x

    def chain(*middle, shape=(2,)):
        return keras.Sequential([keras.Input(shape), *middle, layers.Dense(1)])

    def graph(function):
        x = keras.Input((2,))
        return keras.Model(x, function(x))

    twice = layers.Dense(2)
    models = [
        ("Lambda", chain(layers.Lambda(lambda x: 2 * x))),
        ("Doubling", chain(Doubling())),
        ("erf", chain(layers.Dense(2, "gelu"))),
        ("selu", chain(layers.Dense(2, "selu"))),
        ("threshold", chain(layers.ReLU(threshold=0.5))),
        ("alpha", chain(layers.ELU(0.5))),
        ("LayerNormalization", chain(layers.LayerNormalization())),
        ("window of 5", chain(layers.GRU(2), shape=(5, 2))),
        ("reset_after", chain(layers.GRU(2, reset_after=False), shape=(1, 2))),
        ("go_backwards", chain(layers.LSTM(2, go_backwards=True), shape=(None, 2))),
        ("Add", graph(lambda x: layers.Dense(1)(layers.Add()([x, layers.Dense(2)(x)])))),
        ("several", graph(lambda x: [layers.Dense(1)(x), layers.Dense(1)(x)])),
        ("as in a chain", graph(lambda x: layers.Dense(1)(twice(twice(x))))),
        ("training=True", graph(lambda x: layers.Dense(1)(layers.Dropout(0.5)(x, training=True)))),
    ]
    for cause, model in models:
        model.save(tmp_path / f"net{suffix}")
        assert cause in refusal(load_controller, tmp_path, f"net{suffix}")


def test_keras_weights_alone_are_refused(keras, tmp_path):
    model = keras.Sequential([keras.Input((2,)), keras.layers.Dense(1)])
    model.save_weights(tmp_path / "net.weights.h5")
    assert "save the whole model" in refusal(load_controller, tmp_path, "net.weights.h5")


# Stable-Baselines3


def environment(observations, actions):
    import gymnasium

    class Still(gymnasium.Env):
        observation_space, action_space = observations, actions

        def reset(self, *, seed=None, options=None):
            return observations.sample(), {}

        def step(self, action):
            return observations.sample(), 0.0, False, False, {}

    return Still()


def box(low, high, shape=None, dtype="float32"):
    from gymnasium.spaces import Box

    return Box(
        np.full(shape or np.shape(low), low), np.full(shape or np.shape(low), high), None, dtype
    )


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("algorithm", ["PPO", "A2C", "SAC", "TD3", "DDPG"])
def test_a_random_policy_is_read_as_it_predicts(sb3, tmp_path, algorithm, seed):
    import torch

    rng = np.random.default_rng([seed, *algorithm.encode()])
    n, m = (int(size) for size in rng.integers(1, 4, 2))
    on_policy, widths = algorithm in ("PPO", "A2C"), rng.integers(1, 6, rng.integers(4)).tolist()
    keywords = {
        "net_arch": pick(rng, [widths, {"pi": widths, "vf" if on_policy else "qf": [3]}]),
        "share_features_extractor": bool(rng.integers(2)),
    }
    if seed:
        names = "Tanh ReLU LeakyReLU ELU SiLU Sigmoid Softsign Softplus Hardtanh Identity"
        keywords["activation_fn"] = getattr(torch.nn, pick(rng, names.split()))
    options = {} if on_policy else {"buffer_size": 10}
    if seed % 2 and algorithm in ("PPO", "A2C", "SAC"):
        options["use_sde"] = True
        choices = [("squash_output", True), ("squash_output", False)]
        choices = (
            choices if on_policy else [("clip_mean", 0.0), ("clip_mean", 0.25), ("n_critics", 1)]
        )
        keywords.update([choices[seed // 2 % len(choices)]])
    low = rng.uniform(-2, 0.5, m)
    actions = box(low, low + rng.uniform(0.1, 3, m), dtype=pick(rng, ["float32", "float64"]))
    shape = (n,) if seed % 4 else (n, 2)
    env = environment(box(-np.inf, np.inf, shape), actions)
    agent = getattr(sb3, algorithm)("MlpPolicy", env, policy_kwargs=keywords, **options)
    for parameter in agent.policy.parameters():
        parameter.data = torch.tensor(rng.uniform(-1.5, 1.5, parameter.shape)).float()
    agent.save(tmp_path / "agent.zip")
    points = (rng.standard_normal((12, *shape)).T * np.logspace(-1, 1, 12)).T.astype("float32")
    expected = agent.predict(points, deterministic=True)[0]
    points = points.reshape(12, -1)
    assert_same(load_controller(tmp_path, "agent.zip", points.shape[1], m), points, expected)


def test_a_policy_behind_vec_normalize_is_read_with_the_scaling_that_the_note_gives(sb3, tmp_path):
    from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

    env = VecNormalize(DummyVecEnv([lambda: environment(box(0, 3, (2,)), box(-1, 1, (1,)))]))
    agent = sb3.A2C("MlpPolicy", env, policy_kwargs={"net_arch": [3]}, seed=0).learn(20)
    agent.save(tmp_path / "agent.zip")
    scale = np.sqrt(env.obs_rms.var + env.epsilon)
    scaling = {"offset": env.obs_rms.mean.tolist(), "scale": scale.tolist()}
    read = load_controller(tmp_path, "agent.zip", input=scaling)
    assert any("was trained behind VecNormalize, whose" in note for note in read.notes)
    points = np.array([[0.5, 2.0], [3.0, 1.0]])
    assert_same(read, points, agent.predict(env.normalize_obs(points), deterministic=True)[0])


def test_policies_that_the_file_does_not_settle_are_refused(sb3, tmp_path):
    import torch
    from gymnasium import spaces
    from stable_baselines3.common.policies import ActorCriticPolicy
    from stable_baselines3.common.torch_layers import FlattenExtractor

    class Doubling(FlattenExtractor):
        def forward(self, observations):
            return 2 * observations

    class Mine(ActorCriticPolicy):
        pass

    state, action = box(-1, 1, (2,)), box(-1, 1, (1,))
    for cause, policy, observations, actions, keywords in [
        ("Discrete", "MlpPolicy", state, spaces.Discrete(2), {}),
        ("Discrete", "MlpPolicy", spaces.Discrete(2), action, {}),
        ("Dict", "MultiInputPolicy", spaces.Dict({"x": state}), action, {}),
        ("features extractor", "MlpPolicy", state, action, {"features_extractor_class": Doubling}),
        ("class is from", Mine, state, action, {}),
        ("erf", "MlpPolicy", state, action, {"activation_fn": torch.nn.GELU}),
        (
            "controller.activation",
            "MlpPolicy",
            state,
            action,
            {"activation_fn": lambda: torch.nn.ELU()},
        ),
    ]:
        agent = sb3.PPO(policy, environment(observations, actions), policy_kwargs=keywords)
        agent.save(tmp_path / "agent.zip")
        assert cause in refusal(load_controller, tmp_path, "agent.zip")
    points = np.array([[0.5, -2.0]], "float32")
    read = load_controller(tmp_path, "agent.zip", activation="elu")
    assert_same(read, points, agent.predict(points, deterministic=True)[0])
