import collections
import logging
import os
import random
import threading
import tomllib
from pathlib import Path

import numpy
import pytest
from conftest import EXACT, decay, finish, start

import mlmc
from mlmc import _study, _worker


def test_a_closure_that_prints_meets_its_tolerance(capfd):
    one = 1

    def solve(rate, steps):
        os.write(1, b'{"id": 1, "outputs": {}}\n')
        return (one - rate / steps) ** steps

    study = decay(run=None, estimate=[{"statistic": "mean", "tolerance": numpy.float32(2e-3)}])
    result = mlmc.run(study, "out", model=solve, workers=2)
    mean = result.estimates.iloc[0]
    assert result.status == "converged" and abs(mean.value - EXACT) < 3 * mean.rmse < 6.1e-3
    samples = result.samples(level=1)
    assert list(samples.fine_output) == [(1 - rate / 16) ** 16 for rate in samples.input_rate]
    assert capfd.readouterr() == ("", "")
    assert os.listdir("out") == ["result.h5"]


def test_a_function_gets_every_kind_of_value_and_returns_every_kind():
    def solve(rate, load, steps, label, seed, level):
        assert (label, steps, load.shape, seed > 0) == ('a "b"\n\\', 4 ** (level + 1), (2,), True)
        history = {"time": numpy.arange(9), "value": numpy.full(9, rate)}
        return {"V": 2 * load, "history": history, "spare": -numpy.inf, "unlisted": None}

    Path("rates.csv").write_text("rate\n1\n3\n")
    outputs = [{"name": "v", "size": numpy.int8(2)}, {"name": "history", "series": True}, "spare"]
    study = decay(
        model={"outputs": outputs, "parameters": {"label": 'a "b"\n\\'}},
        input=[
            {"name": "rate", "distribution": "empirical", "file": Path("rates.csv")},
            {"name": "load", "size": 2, "distribution": "normal", "mean": numpy.array([1, 2]), "std": 1},
        ],
        estimate=[{"statistic": "mean", "output": name} for name in ("v", "history")],
    )
    samples = mlmc.run(study, "out", model=solve, workers=1).samples()
    assert list(samples["fine_v[1]"]) == list(2 * samples["input_load[1]"])
    assert numpy.allclose(samples.fine_history, samples.input_rate) and set(samples.input_rate) == {1, 3}


def test_a_study_file_takes_a_function_and_overrides():
    text = 'level = [{n = 1}, {n = 2}]\r\n[Model]\r\nOutputs = ["a", "b"]\r\n[run]\r\nsamples = [4, 4]\r\n'
    Path("-my study.toml").write_text(text, encoding="utf-16")
    result = mlmc.run("-my study.toml", "-o", lambda n, p: (n, p), overrides={"model.parameters.p": 7}, workers=1)
    assert dict(zip(result.estimates.output, result.estimates.value)) == {"a": 2, "b": 7}


def test_any_text_and_number_survive_as_toml():
    generator = random.Random(1)
    for _ in range(300):
        text = "".join(generator.choices("a .=\"'\\#[{\n\r\t\0\x1b\x7f\x85é\u2028😀", k=generator.randrange(6)))
        number = generator.uniform(-1, 1) * 10.0 ** generator.randrange(-300, 300)
        study = {text: [{text: text, "numbers": [number, -numpy.inf, 2**62, True]}]}
        assert tomllib.loads(_study.document(study).decode()) == study


A, B, V = _worker.Output("a"), _worker.Output("b"), _worker.Output("v", 2)


@pytest.mark.parametrize("outputs, value, want", [
    ([A], numpy.array(3), ["3.0"]),
    ([A], [numpy.float32(3)], ["3.0"]),
    ([V], numpy.array([[1], [2]]), ["[1.0, 2.0]"]),
    ([A, V], (1, range(2)), ["1.0", "[0.0, 1.0]"]),
    ([A, B], collections.namedtuple("Pair", "b a")(1, 2), ["2.0", "1.0"]),
    ([A], None, "None"), ([A], "1", "'1'"), ([A], numpy.complex128(1j), "1j"), ([A], (1, 2), "2 values"),
    ([A, B], {"a": 1, "c": 2}, "the keys"), ([A, B], {1, 2}, "but the outputs"), ([V], [1, 2, 3], "3 numbers"),
])
def test_returned_values_are_divided_among_the_outputs(outputs, value, want):
    try:
        assert [_worker.encode(*pair) for pair in _worker.by_name(value, outputs)] == want
    except _worker.BadReturn as error:
        assert want in str(error)


def test_an_exception_fails_the_run_with_its_traceback():
    with pytest.raises(mlmc.FailedError) as caught:
        mlmc.run(decay(), "out", model=lambda rate, steps: {}[rate], workers=1)
    assert all(part in str(caught.value) for part in ("rate = ", "KeyError", "Traceback", "{}[rate]"))
    assert "Replay" not in str(caught.value) and mlmc.load("out").status == "failed"


def test_a_skipped_exception_is_a_warning():
    study = decay(model={"on_failure": "skip", "max_failure_rate": 0.9}, run={"samples": [40, 4]})
    with pytest.warns(RuntimeWarning, match=r"(?s)skipped.*1 / \(rate < 1.4\).*ZeroDivisionError"):
        failures = mlmc.run(study, "out", model=lambda rate, steps: 1 / (rate < 1.4), workers=1).table("failures")
    assert failures.input_rate.min() >= 1.4 and failures.reason.str.contains("ZeroDivisionError").all()


def test_refusals_are_exceptions_and_an_unmet_tolerance_is_not():
    lock = threading.Lock()
    for message, study, options in [
        (r'^run.sample: unknown key; did you mean "samples"', decay(run={"sample": 1}), {"model": abs}),
        (r"^level\[0\].n: cannot be \{1\}", {"level": [{"n": {1}}]}, {}),
        ("absent.toml: no such file", "absent.toml", {"model": abs}),
        ("cannot be sent to the workers.*lock", decay(), {"model": lambda: lock}),
        ("must be a function", decay(), {"model": "gbm"}),
    ]:
        with pytest.raises(mlmc.RefusedError, match=message):
            mlmc.run(study, "out", **options)
    with pytest.raises(mlmc.Error, match="cannot find the program absent.*MLMC_BINARY"):
        mlmc.run(decay(), "out", binary="absent")
    study = {"model": {"name": "gbm"}, "estimate": [{"statistic": "mean", "tolerance": 1e-6}], "run": {"budget": 1000}}
    assert mlmc.run(study, "out").status == "not_converged"


def test_a_script_continues_unless_its_function_differs():
    script = """
import dataclasses, logging, helper
logging.basicConfig(level=logging.INFO)
@dataclasses.dataclass
class Model:
    scale: float
    def __call__(self, rate, steps):
        return self.scale * helper.f(rate) * len(NAMES)
NAMES = {"a", "b", "c", "d", "e"}
print(mlmc.run(study(), "out", Model(1), workers=1).summary["timing"]["new_samples"])
"""
    Path("helper.py").write_text("def f(x): return x")
    assert finish(start(script))[0] == "12\n"
    assert finish(start("# This moves every line.\n" + script)) == ("0\n", "")
    Path("helper.py").write_text("def f(x): return x + 1")
    assert "RefusedError: the function (or what it uses) has changed" in finish(start(script), 1)[1]


def test_an_edited_function_is_checked(caplog):
    caplog.set_level(logging.INFO)
    mlmc.run(decay(), "out", lambda rate, steps: rate, workers=1)
    mlmc.run(decay(), "out", lambda rate, steps: rate + 0, workers=1)
    assert "they agree" in caplog.text
    with pytest.raises(mlmc.RefusedError, match="now gives other outputs.*accept_changes=True"):
        mlmc.run(decay(), "out", lambda rate, steps: rate + 1, workers=1)
    result = mlmc.run(decay(), "out", lambda rate, steps: rate + 1, workers=1, accept_changes=True)
    assert "changes_accepted" in list(result.diagnostics.code)


def test_texts_derived_values_and_expressions_reach_their_places():
    study = decay(
        model={"outputs": ["y", {"name": "twice", "expression": "2 * y"}]},
        derived=[{"name": "step", "expression": "rate / steps"}],
    )
    study["input"].append({"name": "scheme", "distribution": "discrete", "values": ["NA", "=k-ω"]})
    samples = mlmc.run(study, "out", lambda step, scheme: step * len(scheme), workers=1).samples(0)
    assert set(samples.text_scheme) == {"NA", "=k-ω"}
    assert list(samples.fine_twice) == list(samples.input_rate / 2 * samples.text_scheme.str.len())
