"""Draw the README's picture: python docs/figures/region.py > docs/figures/region.svg"""

import sys
from pathlib import Path

import certified
from certified.report.figures.region import overview
from certified.report.pages import scene_of
from certified.report.picture import render_picture

result = certified.certify(
    Path(__file__).with_name("oscillator.json"), objective="volume", coq=False
)
scene = scene_of(result)
if not result or scene is None:
    sys.exit(str(result))
sys.stdout.buffer.write(render_picture(overview(scene, (520, 330)), result.name).encode())
