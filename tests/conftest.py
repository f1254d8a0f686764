import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from tests.support import shell

settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def blas_threads(request):
    """The core is called as a worker calls it. The API has to limit its threads itself."""
    with threadpool_limits(None if request.path.parent.name == "api" else 1):
        yield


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
