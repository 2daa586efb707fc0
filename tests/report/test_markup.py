"""HTML and Markdown, read back by parsers that know nothing of tailreg."""

from html.parser import HTMLParser

import pytest


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.rows, self.texts, self.in_cell = [], [], [], False
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self.rows[-1].append("")
            self.in_cell = True

    def handle_endtag(self, tag):
        self.in_cell &= tag not in ("td", "th")

    def handle_data(self, data):
        self.texts.append(data)
        if self.in_cell:
            self.rows[-1][-1] += data


def from_markdown(table):
    parser = pytest.importorskip("markdown_it").MarkdownIt("commonmark")
    return Page(parser.enable(["table", "strikethrough"]).render(table.to_markdown()))


def from_html(table):
    return Page(table._repr_html_())


@pytest.mark.parametrize("read", [from_html, from_markdown])
def test_the_cells_are_those_of_the_table(table, read):
    assert read(table).rows == [
        ["", "0.05", "0.5"],
        ["Intercept", "-123.457***", "2.000"],
        ["", "(10.500)", "[1.000, 3.000]"],
        ["gdp[t]", "0.250*", "NaN"],
        ["", "(0.125)", ""],
        ["gdp[t-1]", "7.000", ""],
        ["", "(8.000)", ""],
        ["N", "200", "180"],
    ]


@pytest.mark.parametrize("read", [from_html, from_markdown])
def test_names_stay_text(hostile, names, read):
    page = read(hostile)
    assert page.rows[-len(names) :] == [[name, "1.000", name] for name in names]
    assert [text for text in page.texts if text.strip()][-len(names) :] == names
    assert not {"a", "em", "code", "ol"} & set(page.tags)


def test_the_best_is_bold(table):
    assert "**7.000**" in table.to_markdown()
    assert from_html(table.edit(caption="")).tags.count("b") == 1


def test_a_label_cannot_leave_its_attribute(table):
    assert "script" not in Page(table.to_html(label='"><script>', caption='"><script>')).tags
