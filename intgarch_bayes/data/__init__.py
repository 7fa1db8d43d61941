"""A user's table becomes a sample in one pass: ``tables``, ``checks``, then ``sample``."""

ANCHORS = ("range", "close")
PARTS = ["center", "radius"]
