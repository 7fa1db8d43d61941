import errno

import numba
from numba.core.caching import IndexDataCacheFile

from intgarch_bayes.process.compiling import compile_callback, compiled


def test_a_full_disk_under_the_cache_stops_no_kernel(tmp_path, monkeypatch):
    refused = []

    def no_room(self, path):
        refused.append(path)
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", no_room)
    assert compiled(lambda x: 2 * x)(1.5) == 3
    assert compile_callback(lambda x: 3 * x, numba.float64(numba.float64)).ctypes(1.5) == 4.5
    assert len(refused) == 2
