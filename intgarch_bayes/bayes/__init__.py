"""The PyMC side: the distribution, its Ops, the truncated prior, and sampling."""

# First, since it is what imports ArviZ quietly.
from intgarch_bayes.bayes import compat as compat
