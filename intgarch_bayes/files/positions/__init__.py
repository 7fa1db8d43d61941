"""Files of positions, as people keep them and brokers export them.

Whatever could change the meaning of a row is understood, or else it is an error with a remedy.
``reader`` goes through the steps: ``tables``, ``columns``, ``instruments``, ``history``, ``signs``,
``rows`` and ``sizes``.
"""
