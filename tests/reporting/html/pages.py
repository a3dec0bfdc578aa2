"""A page as its reader sees it."""

import re
from html.parser import HTMLParser
from pathlib import Path

MARKUP = '<script>alert(1)</script><img src="x"> & {{ 7 * 7 }}'


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.source, self.tags, self.rows, self._words, self._in = source, [], [], [], None
        self.feed(source)
        self.text = " ".join(" ".join(self._words).split())

    @classmethod
    def read(cls, path):
        return cls(Path(path).read_text(encoding="utf-8"))

    @classmethod
    def of(cls, result):
        return cls.read(Path(result["reports"]) / "report.html")

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self.rows[-1].append("")
        if tag in ("td", "th", "style"):
            self._in = tag

    def handle_endtag(self, tag):
        if tag in ("tr", "style"):
            self._in = None

    def handle_data(self, data):
        if self._in != "style":
            self._words.append(data)
        if self._in in ("td", "th"):
            self.rows[-1][-1] += data.strip()

    def rows_of(self, *first):
        return [row for row in self.rows if row[: len(first)] == list(first)]

    def assert_self_contained(self):
        assert not {tag for tag, _ in self.tags} & {"script", "img", "iframe", "object"}
        ids = {f"#{one['id']}" for _, one in self.tags if "id" in one}
        links = {one[key] for _, one in self.tags for key in ("href", "src") if key in one}
        assert {link for link in links if not link.startswith("data:")} <= ids
        assert not re.search(r"url\(|@import|\bnan\b|&lt;(span|code|a)\b", self.source)
