import json
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

from inpaint.cli import main


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command line in a scratch folder."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        try:
            code = main(line.split() if isinstance(line, str) else line)
        except SystemExit as stop:
            code = stop.code
        out, err = capsys.readouterr()
        reports = [json.loads(row) for row in out.splitlines()] if "--json" in line else None
        return SimpleNamespace(code=code, out=out, err=err, reports=reports)

    return run


@pytest.fixture
def ramp(tmp_path):
    """photo.png, a smooth picture with a black scratch that mask.png marks. Returns it unscratched."""
    rows, columns, bands = np.indices((40, 50, 3))
    clean = (20 + 2 * rows + columns + 30 * bands).astype(np.uint8)
    scratch = (abs(rows - columns) < 2) & (rows > 4) & (rows < 35)
    Image.fromarray(np.where(scratch, 0, clean)).save(tmp_path / "photo.png")
    Image.fromarray(scratch[..., 0]).save(tmp_path / "mask.png")
    return clean
