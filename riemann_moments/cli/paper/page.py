"""One HTML page that holds its own pictures."""

import base64
import html
import io
import itertools
import warnings
from collections.abc import Iterable
from pathlib import Path

from matplotlib.figure import Figure

from ...errors import InputError
from ...version import VERSION
from . import cases, figures, tables

HEAD = """<!doctype html>
<html lang="en"><meta charset="utf-8"><title>riemann_moments: the paper, recomputed</title>
<style>body{font-family:sans-serif;max-width:75em;margin:2em auto}img{max-width:100%}
td,th{padding:.15em .8em;text-align:right}th{border-bottom:1px solid}figure{margin:2em 0}</style>
<h1>The paper, recomputed</h1>
"""
DIFFERENCES = """<h2>Where the results differ</h2><ul>
<li>The paper names neither its limiter nor its CFL number, so Table 1 is shown for two schemes.
<li>In Table 2 the errors level off at the closure error, which is lower here for N = 3 and 6. An
independent spectral solver confirms our values.
<li>The residuals for N = 20 level off near 1e-8, at the noise of the limiter. The paper reports
machine precision.
<li>The droplet for Dr = 0.1 is one crescent at t = 15, and its density is not negative beyond the
grid's error. The paper reports three droplets, and negative values for N = 1 and 2.</ul>
"""


def write_page(folder: Path, quick: bool) -> Path:
    target = folder / "index.html"
    if target.exists() and not target.read_bytes().startswith(HEAD[:100].encode()):
        raise InputError(f"{target} exists and is not ours; choose another folder")
    finest, layer, droplet = (1024, 256, 48) if quick else (8192, 2048, 512)
    parts = [
        HEAD,
        f"<p>Dahm, Giesselmann and Helzel, arXiv:2401.14817, by riemann_moments {VERSION}. ",
        f"The references of the tables are extrapolated from {finest // 2} and {finest} cells. ",
        f"The thin layer has {layer} cells and the droplet {droplet}², both with the MC limiter.",
        "<p><b>Quick mode: these grids are too coarse to quote.</b>" * quick,
        DIFFERENCES,
    ]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the density is negative")  # the figures show it
        for title, published, reference in (
            ("Table 1: largest density error against the same N", tables.TABLE_1, None),
            ("Table 2: largest density error against N = 20", tables.TABLE_2, 20),
        ):
            parts.append(_table(title, tables.rows(published, reference, finest)))
        parts.append("<h2>Figures</h2>")
        drawn = itertools.chain(
            figures.riemann(), figures.interface(layer), figures.droplet(droplet)
        )
        parts += itertools.starmap(_figure, drawn)
    cases.frames.cache_clear()
    target.write_text("\n".join(parts), encoding="utf-8")
    return target


def _table(title: str, rows: Iterable[list[str]]) -> str:
    lines = [
        "<tr><th>" + "<th>".join(tables.HEADINGS),
        *("<tr><td>" + "<td>".join(r) for r in rows),
    ]
    return "\n".join([f"<h2>{title}</h2><table>", *lines, "</table>"])


def _figure(caption: str, figure: Figure) -> str:
    picture, caption = io.BytesIO(), html.escape(caption)
    figure.savefig(picture, format="png", dpi=90)
    source = "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()
    return (
        f'<figure><img alt="{caption}" src="{source}"><figcaption>{caption}</figcaption></figure>'
    )
