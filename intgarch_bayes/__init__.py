"""Bayesian interval-valued GARCH for PyMC.

Each name is imported on first use, so that what needs neither PyMC nor Matplotlib starts fast.
"""

import lazy_loader

from intgarch_bayes._version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
