"""Draw the README's picture: python docs/figures/region.py > docs/figures/region.svg

The model's initial box holds the whole basin, so the proof covers as much of that as it can.
"""

import sys
from pathlib import Path

import numpy as np

import certified
from certified.report.figures.cells import draw_cells
from certified.report.figures.failures import draw_failures
from certified.report.figures.geometry import Plane
from certified.report.pages import scene_of
from certified.report.picture import render_picture
from certified.report.plot import Axis, Chart, styles

STARTS = np.array([[-1.0, 3.4], [1.0, -3.4]])

result = certified.certify(Path(__file__).with_name("van-der-pol.json"), basin="full")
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
title = "Reversed Van der Pol oscillator under a tanh network"
sys.stdout.buffer.write(render_picture(chart, title).encode())
print(result, file=sys.stderr)
