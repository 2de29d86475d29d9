"""Draw the README's picture: python docs/figures/region.py > docs/figures/region.svg

The initial box holds the whole basin, so the proof covers as much of that as it can.
"""

import sys

import numpy as np

import certified
from certified.report.figures.cells import draw_cells
from certified.report.figures.failures import draw_failures
from certified.report.figures.geometry import Plane
from certified.report.pages import scene_of
from certified.report.picture import render_picture
from certified.report.plot import Axis, Chart, styles
from certified.resources import EXAMPLES

BOX = {"low": [-3, -4.5], "high": [3, 4.5]}
STARTS = np.array([[-1.0, 3.4], [1.0, -3.4]])

entries = certified.load_model(EXAMPLES / "van-der-pol.json").document
model = certified.feedback(**entries, requirements={"initial_box": BOX})
result = certified.certify(model, basin="full")
scene = scene_of(result)
if scene is None or scene.proved is None or not scene.cells:
    sys.exit(str(result))
plane = Plane.of_states((0, 1), scene.proved.center)
chart = Chart("", Axis("position x", -3.4, 3.4), Axis("velocity v", -4.6, 4.6), (520, 380))
draw_failures(chart, scene, plane)
draw_cells(chart, scene.cells[scene.captures.index(scene.capture)], plane)
chart.draw(styles.ELLIPSOID, *scene.proved.shadow(plane))
for run in scene.run(STARTS).swapaxes(0, 1):
    chart.draw(styles.RUN, *plane.project(run))
chart.draw(styles.START.named(""), *STARTS.T)
title = "Van der Pol oscillator under a trained network"
sys.stdout.buffer.write(render_picture(chart, title).encode())
print(result, file=sys.stderr)
