import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

from tests.support import shell  # noqa: E402

settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def small_line(tmp_path_factory):
    """Four small shots as p.sgy and vz.sgy, and their up-going field as up.sgy."""
    folder = tmp_path_factory.mktemp("line")
    shell(
        "deghost synth p.sgy --write-vz vz.sgy --answer up.sgy --shot-count 4 --channels 40 "
        "--samples 250 --high-cut 55",
        folder,
    )
    return folder


@pytest.fixture
def folder(small_line, tmp_path):
    """A scratch folder with its own copy of the small line."""
    for path in small_line.iterdir():
        (tmp_path / path.name).write_bytes(path.read_bytes())
    return tmp_path
