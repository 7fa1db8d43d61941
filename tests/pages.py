"""Reading back what a report shows."""

from html.parser import HTMLParser
from pathlib import Path


class Page(HTMLParser):
    """A page's text, its tags and their classes, and the addresses that it names."""

    def __init__(self, path):
        super().__init__()
        self.text = ""
        self.tags = set()
        self.classes = set()
        self.addresses = []
        self.feed(Path(path).read_text("utf-8"))
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.classes.update(dict(attributes).get("class", "").split())
        self.addresses += [x for name, x in attributes if name in ("src", "srcset", "href")]

    def handle_data(self, text):
        self.text += text
