"""``askde status --watch``."""

import json
import os
import signal
import subprocess

import pytest

from askde.cli import watch
from askde.external import Study
from tests.external.support import ASKDE, posix_only
from tests.external.test_declarations import line


@pytest.fixture
def follow(tmp_path, monkeypatch, capsys):
    """Watch a study that does not exist yet, while another connection works on it."""

    def follow(as_json):
        with Study(path := line(tmp_path, "budget = 2")) as study, Study(path) as other:
            steps = [
                lambda: other.ask_batch(2),
                lambda: None,
                lambda: other.tell(0, {"f": 1.5}),
                lambda: other.tell(1, None, reason="lost\x1b[2J"),
            ]
            monkeypatch.setattr(watch.time, "sleep", lambda _: steps.pop(0)())
            watch.watch(study, as_json)
        assert not steps
        return capsys.readouterr().out

    return follow


def test_each_change_is_shown_once_until_the_study_is_finished(follow):
    counts = [(s["evaluations"], s["pending"]) for s in map(json.loads, follow(True).splitlines())]
    assert counts == [(0, 0), (0, 2), (1, 1), (2, 0)]


def test_a_pipe_gets_plain_text_with_the_latest_results(follow):
    shown = follow(False)
    assert shown.endswith("Latest:\n  trial 1: failed: lost[2J\n  trial 0: f = 1.5\n\n")
    assert "Pending:\n  trial 1\n" in shown and "\x1b" not in shown


def test_a_view_is_cut_to_its_window_and_keeps_both_ends(monkeypatch):
    monkeypatch.setattr(watch.shutil, "get_terminal_size", lambda: (5, 10))
    lines = watch._fitted("\n".join(f"{i} and more" for i in range(30))).splitlines()
    assert (len(lines), lines[0], lines[-1]) == (9, "0 and", "29 an")


@posix_only
def test_a_terminal_is_drawn_over_and_ctrl_c_leaves_quietly(tmp_path):
    with Study(path := line(tmp_path)) as study:
        study.ask()
    ours, theirs = os.openpty()
    arguments = [*ASKDE, "status", path, "--watch"]
    with subprocess.Popen(arguments, stdout=theirs, stderr=subprocess.PIPE) as process:
        os.close(theirs)
        shown = b""
        while shown.count(b"\x1b[H\x1b[J") < 2:
            shown += os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
        assert (process.wait(), process.stderr.read().strip()) == (130, b"")
    os.close(ours)
    assert b"trial 0, asked 0:00:" in shown
