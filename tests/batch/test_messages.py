import os
from concurrent.futures import ThreadPoolExecutor
from multiprocessing import Pipe

import numpy as np
import pytest

from deghost_cli.batch.messages import receive, send


def test_arrays_of_any_layout_come_whole_and_writable():
    large = np.random.default_rng(0).standard_normal((300, 1000)).astype(np.float32)
    arrays = [large, large.T, large[::2, 5:], np.zeros((0, 3)), large[0] > 0, large[:2] * 1j]
    near, far = Pipe()
    with near, far, ThreadPoolExecutor(1) as pool:
        pool.submit(send, near, {"arrays": arrays, "again": large})
        came = receive(far)
    assert came["again"] is came["arrays"][0]
    for sent, got in zip(arrays, came["arrays"], strict=True):
        assert np.array_equal(sent, got) and got.dtype == sent.dtype and got.flags.writeable


def test_an_array_that_is_cut_short_is_an_end_and_not_a_wait():
    near, far = Pipe()
    with far:
        near.send((b"", [100]))
        os.write(near.fileno(), bytes(40))
        near.close()
        with pytest.raises(EOFError):
            receive(far)
