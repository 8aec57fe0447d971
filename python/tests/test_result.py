import json
import re
import shutil

import h5py
import matplotlib
import numpy
import pytest
from conftest import EXACT, PACKAGE, decay

import mlmc

matplotlib.use("Agg")


def test_tables_hold_what_the_file_does():
    statistics = [{"statistic": "mean"}, {"statistic": "cdf", "points": 5}, {"statistic": "sobol"}]
    study = decay(estimate=statistics, run={"samples": [64, 32]})
    study["input"].append({"name": "idle", "distribution": "normal", "mean": 0, "std": 1})
    mlmc.run(study, "out", lambda rate, idle, steps: rate + 1 / steps, workers=1)
    result = mlmc.load("out/result.h5")
    with h5py.File("out/result.h5") as file:
        assert list(result.estimates.rmse) == list(file["estimates/rmse"])
        assert result.estimates.value[0] == file["estimates/value"][0] == result.history.value.iloc[-3]
        assert list(result.samples(1).coarse_output) == list(file["levels/1/coarse"][:, 0])
        assert list(result.curve().value) == list(file["estimates/1/value"])
        assert list(result.plot_curve().lines[0].get_xdata()) == list(file["estimates/1/x"])
    assert result.sobol().value["total", "idle"] == 0 and result.sobol().value["total", "rate"] == pytest.approx(1, 0.5)
    assert list(result.levels["samples"]) == [64, 32] == list(result.plot_convergence().axes[2].lines[0].get_ydata())
    assert re.search(r"completed\n.*64, 32\n.*\n  mean of output +1\.\d+", repr(result))
    for wrong, message in [(lambda: result.samples(2), "it has 0, 1"), (result.field, "no estimate of a field")]:
        with pytest.raises(mlmc.RefusedError, match=message):
            wrong()


@pytest.mark.parametrize("sampling, column", [("stratified", "stratum"), ("qmc", "randomisation")])
def test_samples_come_from_every_part_of_a_level(sampling, column):
    study = {"model": {"name": "poisson"}, "run": {"sampling": sampling, "samples": [256, 128]}}
    samples = mlmc.run(study, "out").samples(level=1)
    assert len(samples) == 128 and samples[column].nunique() > 1


def test_a_field_is_arrays():
    def solve(rate, steps):
        x = numpy.linspace(0, 1, steps)
        return {"points": x, "values": numpy.stack([rate * x, 0 * x + 2], axis=1)}

    study = decay(model={"outputs": [{"name": "u", "field": True}]}, estimate=[{"statistic": "mean"}])
    result = mlmc.run(study, "out", solve, workers=1)
    field = result.field("u", "mean")
    assert field.value.shape == field.rmse.shape == (16, 2) and field.points.shape == (16, 1)
    assert numpy.allclose(field.value, field.points * [result.samples(0).input_rate.mean(), 0] + [0, 2])
    assert numpy.allclose(result.plot_field(component=1).lines[0].get_ydata(), 2)


def test_a_field_is_drawn_on_its_cells():
    mesh = {"points": [[0, 0], [1, 0], [1, 1], [0, 1], [2, 0]], "cells": [[0, 1, 2, 3], [1, 4, 2]], "values": [3, 5]}
    study = decay(model={"outputs": [{"name": "u", "field": True}]}, estimate=[{"statistic": "mean"}])
    cells = mlmc.run(study, "out", lambda **_: mesh, workers=1).plot_field().collections[0]
    assert numpy.allclose(cells.get_array(), [3, 5]) and cells.get_paths()[1].contains_point((1.2, 0.2))


@pytest.mark.parametrize("name", ["finished-multilevel", "finished-multi-index", "stopped-run"])
def test_format_1_loads(name):
    folder = shutil.copytree(PACKAGE.parent / "tests/testdata/format-1" / name, name)
    result = mlmc.load(folder)
    assert len(result.samples("-".join(map(str, result.summary["levels"][0].get("index", [0]))))) > 0
    if name.startswith("stopped"):
        assert result.status == "interrupted"
    else:
        with open(f"{name}/want.json") as file:
            assert result.estimates.value[0] == json.load(file)["estimates"][0]["value"]


def test_a_folder_without_a_run_is_refused():
    with pytest.raises(mlmc.RefusedError, match="neither result.h5"):
        mlmc.load(".")


def test_the_manuals_example_works_as_written():
    names = {}
    exec(re.search(r"```python\n(.*?)```", (PACKAGE.parent / "docs/reference/python.md").read_text(), re.S)[1], names)
    mean = names["result"].estimates.iloc[0]
    assert abs(mean.value - EXACT) < 3 * mean.rmse
