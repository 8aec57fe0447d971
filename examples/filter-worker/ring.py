"""A wave that runs once around a ring channel in a unit of time, h_t + h_x = 0.

A gust at the end of each interval changes it. A state holds the heights at evenly
spaced nodes.
"""

import json
import math
import random
import sys

State = list[float]


def add_wave(heights: State, seed: int, size: float) -> State:
    """Both particles of a pair get the same seed, and so the same wave."""
    generator = random.Random(seed)
    a, b = generator.gauss(0, size), generator.gauss(0, size)
    angle = 2 * math.pi / len(heights)
    return [h + a * math.cos(i * angle) + b * math.sin(i * angle) for i, h in enumerate(heights)]


def advance(heights: State, seed: int, interval: float, gusts: float) -> State:
    """Takes Lax-Wendroff steps."""
    steps = math.ceil(interval * len(heights))
    c = interval * len(heights) / steps
    for _ in range(steps):
        neighbours = zip(heights[-1:] + heights, heights, heights[1:] + heights[:1])
        heights = [h - c / 2 * (right - left) + c * c / 2 * (right - 2 * h + left) for left, h, right in neighbours]
    return add_wave(heights, seed, gusts * math.sqrt(interval))


def project(heights: State, length: int) -> State:
    """Interpolates linearly."""
    places = (divmod(i * len(heights), length) for i in range(length))
    return [heights[i] + part / length * (heights[(i + 1) % len(heights)] - heights[i]) for i, part in places]


for line in sys.stdin:
    request = json.loads(line)
    action, states, seeds = request["action"], request["states"], request["seeds"]
    cells, gusts = request["parameters"]["cells"], request["parameters"]["gusts"]
    outputs: dict[str, list[State] | list[float]]
    if action == "start":
        outputs = {"state": [add_wave([0.0] * cells, seed, 1) for seed in seeds]}
    elif action == "advance":
        interval = request["to"] - request["from"]
        outputs = {"state": [advance(state, seed, interval, gusts) for state, seed in zip(states, seeds)]}
    elif action == "project":
        outputs = {"state": [project(state, request["length"]) for state in states]}
    elif action == "locate":  # only with filter.localisation_radius
        outputs = {"state": [[node / cells for node in range(cells)]]}
    else:
        gauges = {"north": 0, "east": cells // 4, "south": cells // 2}
        outputs = {name: [state[node] for state in states] for name, node in gauges.items()}
    print(json.dumps({"id": request["id"], "outputs": outputs}), flush=True)
