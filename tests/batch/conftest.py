import numpy as np
import pytest


@pytest.fixture
def long_line(folder):
    rows = np.fromfile(folder / "p.sgy", ">i4", offset=3600).reshape(160, -1)
    rows = np.tile(rows, (6, 1))
    rows[:, 2] = np.arange(len(rows)) // 40 + 1
    (folder / "long.sgy").write_bytes((folder / "p.sgy").read_bytes()[:3600] + rows.tobytes())
    return folder
