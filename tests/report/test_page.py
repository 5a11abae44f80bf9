import base64
import json
import os
import re
import subprocess
from xml.etree import ElementTree

import pytest
from matplotlib.image import imread

from askde.external import Study
from askde.report import page, write_report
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
    sections = ["best", "convergence", "parameters", "constraints", "failures", "trials"]
    assert re.findall(r'<section id="(\w+)"', html) == sections
    assert "<b>9.125</b>best cd" in html and "2 ×</b> &lt;script&gt;" in html
    assert "met by 11 of 17" in html
    assert "<script" not in html and "<b id" not in html and "href" not in html
    images = re.findall(r'<img src="data:image/svg\+xml;base64,([^"]*)"', html)
    assert len(images) == html.count("<img") == 6
    words = [
        word for svg in images for word in ElementTree.fromstring(base64.b64decode(svg)).itertext()
    ]
    assert any(word.startswith("</svg><img") for word in words)


def test_chromium_draws_it(report, tmp_path):
    require("chromium")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking "
    flags += "disable-component-update disable-sync dump-dom window-size=1200,1300"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " no-sandbox"
    picture = tmp_path / "page.png"
    options = [*flags.split(), f"user-data-dir={tmp_path / 'profile'}", f"screenshot={picture}"]
    command = ["chromium", *(f"--{option}" for option in options), report.as_uri()]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=90).stdout
    assert dom.count("<section") == 6 and "<script" not in dom
    # Only a plot that was drawn puts the orange of the best into the middle of the page.
    pixels = imread(picture)[600:, 400:, :3]
    assert (abs(pixels * 255 - (0xE0, 0x8A, 0)).max(axis=2) < 12).sum() > 300


@pytest.mark.parametrize(
    "values",
    [[], [None], [0.0], [1.0] * 9, [1e308, -1e308, 5e-324] * 3, [10.0**-n for n in range(9)]],
)
def test_any_results_make_a_page(tmp_path, monkeypatch, values):
    monkeypatch.setattr(page, "MOST_PLOTS", 1)
    with Study(write(tmp_path)) as study:
        for value in values:
            study.tell(study.ask(), {"cd": value, "cl": value})
        write_report(study, tmp_path / "page.html")
    html = (tmp_path / "page.html").read_text("utf-8")
    assert ("No trial has succeeded" in html) == (values in ([], [None]))
