import os

import pytest


@pytest.fixture(autouse=True)
def _unsynced(monkeypatch):
    """A journal file waits for the disk at every write, which is most of a test's time."""
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
