import base64
import json
import os
import re
import subprocess
from html import unescape
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.image import imread

from askde import minimize
from askde.external import Study
from askde.report import Report, write_report
from tests.external.support import WING, askde, require, write

MARKUP = '<img src x><b id "injected">$\\x$ 流'


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    text = WING.replace("layers", json.dumps(MARKUP)).replace(
        '"-O2"', json.dumps("</svg>" + MARKUP)
    )
    path = write(tmp_path_factory.mktemp("report"), text, "a&b.toml")
    with Study(path) as study:
        for trial in study.ask_batch(20)[:19]:
            reason = "<script>document.body.remove()</script>" if trial.id in (3, 5) else None
            study.tell(
                trial, {"cd": 1.125 + trial.id, "cl": trial.id / 10, MARKUP: 1}, reason=reason
            )
    assert askde("report", path).stdout.strip() == str(path.with_suffix(".html"))
    return path.with_suffix(".html")


def test_the_page_is_whole_and_users_text_stays_text(report):
    html = report.read_text("utf-8")
    sections = "answers best convergence importance bounds constraints failures workers trials"
    assert re.findall(r'<section id="(\w+)"', html) == sections.split()
    assert "<b>9.125</b>best cd" in html and "2 ×</b> &lt;script&gt;" in html
    assert "<td>11 of 17" in html and html.count('class="text pending"') == 1
    assert "<script" not in html and "<b id" not in html and not re.search('href="[^#]', html)
    images = re.findall(r'<img src="data:image/svg\+xml;base64,([^"]*)"', html)
    assert len(images) == html.count("<img") == 6
    words = [
        word for svg in images for word in ElementTree.fromstring(base64.b64decode(svg)).itertext()
    ]
    assert any(word.strip().startswith("</svg><") for word in words)


def test_chromium_draws_it(report, tmp_path):
    require("chromium")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking "
    flags += "disable-component-update disable-sync dump-dom window-size=1200,1500"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " no-sandbox"
    picture = tmp_path / "page.png"
    options = [*flags.split(), f"user-data-dir={tmp_path / 'profile'}", f"screenshot={picture}"]
    command = ["chromium", *(f"--{option}" for option in options), report.as_uri()]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=90).stdout
    assert dom.count("<section") == 9 and "<script" not in dom
    # Only a plot that was drawn puts the orange of the best into the middle of the page.
    pixels = imread(picture)[600:, 400:, :3]
    assert (abs(pixels * 255 - (0xE0, 0x8A, 0)).max(axis=2) < 12).sum() > 300


@pytest.mark.parametrize(
    "values",
    [[], [None], [0.0], [1.0] * 9, [1e308, -1e308, 5e-324] * 3, [10.0**-n for n in range(9)]],
)
def test_any_results_make_a_page(tmp_path, values):
    with Study(write(tmp_path)) as study:
        for value in values:
            study.tell(study.ask(), {"cd": value, "cl": value})
        write_report(study, tmp_path / "page.html")
    html = (tmp_path / "page.html").read_text("utf-8")
    assert ("No trial has succeeded" in html) == (values in ([], [None]))


@pytest.mark.parametrize(("objectives", "panels"), [(2, 1), (3, 3), (5, 5)])
def test_each_design_of_a_front_can_be_pointed_at_and_has_a_row(tmp_path, objectives, panels):
    def function(p):
        return [p[MARKUP], -p[MARKUP], *[p[MARKUP] ** 2] * (objectives - 2)]

    direction = ["minimize"] * objectives
    result = minimize(function, {MARKUP: (1, 2)}, "random", budget=8, seed=1, direction=direction)
    Report(result).write(tmp_path / "page.html")
    html = (tmp_path / "page.html").read_text("utf-8")
    spot = r'left:([\d.]+)%;top:([\d.]+)%" href="#(design-\d+)" aria-label="([^"]*)"'
    spots = re.findall(spot, html)
    assert len(spots) == 8 * panels and "<b id" not in html
    for best, (*_, target, tip) in zip(result.front, spots, strict=False):
        assert unescape(tip).endswith(f"{MARKUP} = {best.x[0]:.6g}")
        assert f'<tr id="{target}"><td>{best.id}<td>{best.values[0]:.6g}' in html
    if objectives == 2:  # both axes are linear in the parameter
        places = np.array([spot[:2] for spot in spots], dtype=float).T
        assert np.corrcoef([best.x[0] for best in result.front], places)[0].min() > 0.9999
