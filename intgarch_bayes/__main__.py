"""``python -m intgarch_bayes`` is the ``intgarch`` command."""

from intgarch_bayes.cli import main

if __name__ == "__main__":
    main()
