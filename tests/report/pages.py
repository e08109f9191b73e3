"""Reading a report as a browser does."""

from base64 import b64decode
from html.parser import HTMLParser
from xml.etree import ElementTree

import benders_pyomo as bp


class Report(HTMLParser):
    """A result's page as a browser reads it."""

    def __init__(self, result, folder):
        super().__init__()
        self.tags, self.links, self.pieces = set(), [], []
        bp.write_report(result, folder / "report.html")
        self.html = (folder / "report.html").read_text(encoding="utf-8")
        self.feed(self.html)
        self.text = " ".join("".join(self.pieces).split())
        self.figures = [ElementTree.fromstring(b64decode(url.split(",")[1])) for url in self.links]

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]
        self.pieces.append(" " if tag in ("td", "th", "dd") else "")

    def handle_data(self, data):
        self.pieces.append(data)
