import sys
from pathlib import Path

import pytest


@pytest.fixture
def mine(tmp_path, monkeypatch):
    """The file mine.py in the working folder, with the classes of support.py."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    file = tmp_path / "mine.py"
    file.write_text(Path(__file__).with_name("support.py").read_text())
    return file
