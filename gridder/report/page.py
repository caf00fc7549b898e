"""One self-contained HTML page. Everything that a user wrote is escaped here."""

import base64
from collections.abc import Iterable
from html import escape

import pandas as pd

_STYLE = """
body { font: 15px/1.5 system-ui, "Microsoft YaHei", "Noto Sans CJK SC", sans-serif; color: #1c1c1c; background: white;
  max-width: 56rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #ccc }
nav a { margin-right: 1rem; white-space: nowrap }
figure { margin: 1.5rem 0; break-inside: avoid } img { max-width: 100% }
figcaption, caption { color: #555; font-size: 0.9em; text-align: left }
.scroll { overflow-x: auto; margin: 1rem 0 }
table { border-collapse: collapse; font-size: 0.9em; min-width: 60% }
th, td { padding: 0.15rem 0.6rem; border-bottom: 1px solid #e3e3e3; text-align: left }
.number { text-align: right; font-variant-numeric: tabular-nums; white-space: nowrap }
summary { cursor: pointer; color: #0072b2 }
"""


class Page:
    """Sections, in the order in which they are added."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._headings: list[str] = []
        self._parts: list[str] = []

    def section(self, heading: str) -> None:
        """Begin a section."""
        self._parts.append(f'<h2 id="s{len(self._headings)}">{escape(heading)}</h2>')
        self._headings.append(heading)

    def text(self, text: str) -> None:
        """A paragraph."""
        self._parts.append(f"<p>{escape(text)}</p>")

    def items(self, texts: Iterable[str]) -> None:
        """A list."""
        self._parts.append(f"<ul>{''.join(f'<li>{escape(text)}</li>' for text in texts)}</ul>")

    def image(self, content: bytes, caption: str) -> None:
        """A PNG at 200 dots an inch, shown smaller than its pixels so that it prints sharp."""
        width, data = int.from_bytes(content[16:20]) * 6 // 10, base64.b64encode(content).decode()
        picture = f'<img alt="{escape(caption)}" width="{width}" src="data:image/png;base64,{data}">'
        self._parts.append(f"<figure>{picture}<figcaption>{escape(caption)}</figcaption></figure>")

    def table(self, table: pd.DataFrame, caption: str, digits: int | None = None, folded: bool = False) -> None:
        """A table with its index. Numbers get `digits` decimals, or else four significant ones."""
        table = table.reset_index() if any(table.index.names) else table
        marks = [' class="number"' * pd.api.types.is_numeric_dtype(kind) for kind in table.dtypes]
        head = "".join(f"<th{mark}>{escape(str(name))}</th>" for name, mark in zip(table.columns, marks, strict=True))
        rows = [
            "".join(f"<td{mark}>{escape(_cell(cell, digits))}</td>" for cell, mark in zip(row, marks, strict=True))
            for row in table.itertuples(index=False)
        ]
        title = "" if folded else f"<caption>{escape(caption)}</caption>"
        lines = "".join(f"<tr>{row}</tr>" for row in (head, *rows))
        html = f'<div class="scroll"><table>{title}{lines}</table></div>'
        self._parts.append(f"<details><summary>{escape(caption)}</summary>{html}</details>" if folded else html)

    def html(self) -> str:
        """The whole page."""
        links = " ".join(f'<a href="#s{i}">{escape(heading)}</a>' for i, heading in enumerate(self._headings))
        head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        head += f"<title>{escape(self._title)}</title><style>{_STYLE}</style>"
        body = "\n".join([f"<h1>{escape(self._title)}</h1>", f"<nav>{links}</nav>", *self._parts])
        return f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head>\n<body>{body}</body></html>\n'


def _cell(cell: object, digits: int | None) -> str:
    if pd.isna(cell):
        return "–"
    if not isinstance(cell, float):
        return str(cell)
    if digits is not None:
        return f"{cell:,.{digits}f}"
    return f"{cell:,.0f}" if 1000 <= abs(cell) < 1e12 else f"{cell:.4g}"
