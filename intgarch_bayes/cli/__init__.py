"""The ``intgarch`` command: arguments in, tables and files out.

Commands import the library when they run, so that ``--help`` is quick.
"""

from intgarch_bayes.cli.app import main

__all__ = ["main"]
