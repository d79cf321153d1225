"""A result's summary as text, and as HTML for a notebook."""

import base64
from dataclasses import dataclass, field
from html import escape
from pathlib import Path

from ridge.values import FilePath, Json

FIGURE_WIDTH = 520


@dataclass(frozen=True)
class Figure:
    """One of a report's pictures. It shows in a notebook."""

    name: str
    caption: str
    svg: str = field(repr=False)

    def save(self, path: FilePath) -> None:
        """Writes it as SVG."""
        if Path(path).suffix.lower() != ".svg":
            raise ValueError(f"a figure is written as SVG, so {path} must end in .svg")
        Path(path).expanduser().write_text(self.svg, "utf-8")

    def _repr_html_(self) -> str:
        # As an image, in which a coordinator's markup can run nothing. Its text is then black, also on a dark page.
        source = "data:image/svg+xml;base64," + base64.b64encode(self.svg.encode()).decode()
        image = f'<img src="{source}" alt="{escape(self.name)}" width="{FIGURE_WIDTH}" style="background: white">'
        return f"<figure>{image}<figcaption>{escape(self.caption)}</figcaption></figure>"

    def _repr_svg_(self) -> str:
        return self.svg


def text(summary: Json) -> str:
    parts = [f"{summary['title']}\n{summary['subtitle']}"]
    for table in summary["tables"]:
        rows = [table["header"], *table["rows"]]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        parts.append("\n".join([table["title"], *lines]))
    parts += [summary["note"], "\n".join(f"warning: {warning}" for warning in summary["warnings"])]
    return "\n\n".join(filter(None, parts))


def html(summary: Json) -> str:
    """The warnings and the first table, with the other tables folded away."""
    parts = [f"<h4>{escape(summary['title'])}</h4><p>{escape(summary['subtitle'])}</p>"]
    parts += [f"<p><strong>Warning:</strong> {escape(warning)}</p>" for warning in summary["warnings"]]
    for number, table in enumerate(summary["tables"]):
        rows = "".join(_row("td", row) for row in table["rows"])
        parts.append(
            f"<details{'' if number else ' open'}><summary>{escape(table['title'])}</summary>"
            f"<table><thead>{_row('th', table['header'])}</thead><tbody>{rows}</tbody></table></details>"
        )
    return "".join([*parts, f"<p>{escape(summary['note'])}</p>"])


def _row(tag: str, cells: list[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
