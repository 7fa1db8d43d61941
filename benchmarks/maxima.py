"""Fit the pickled tables, and print their log likelihoods and the seconds as JSON.

It needs only the package, so that an earlier release can run it too.
"""

import json
import pickle
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd

import intgarch_bayes as ig


def loglik(case: tuple[str, pd.DataFrame]) -> float | None:
    warnings.simplefilter("ignore")
    try:
        return getattr(ig.IntGARCHModel, case[0], ig.IntGARCHModel)().fit_mle(case[1]).loglik
    except ig.DataError:
        return None


if __name__ == "__main__":
    cases = pickle.loads(Path(sys.argv[1]).read_bytes())
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(loglik, cases[:8]))  # loads the kernels
        began = time.perf_counter()
        found = list(pool.map(loglik, cases, chunksize=10))
    print(json.dumps({"seconds": time.perf_counter() - began, "logliks": found}))
