"""What lives in a PyMC graph: the distribution, the truncated prior, and their Ops."""

# First, since it is what imports ArviZ quietly.
from intgarch_bayes.bayes import compat as compat

OBSERVED = "returns"  # the name of the days in a built model
ASSET = "asset"  # the dim of the assets in a hierarchy
SAMPLE_DIMS = ("chain", "draw")
