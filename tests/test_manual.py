"""Runs the snippets of the README and the manual, and follows their links."""

import inspect
import re
from pathlib import Path

import numpy as np
import pytest
from manual import DOCS, PAGES, README, follow, pictures_of
from PIL import Image

import riemann_moments as rm
from riemann_moments.clawpack.setrun.examples import examples
from riemann_moments.clawpack.setrun.settings import NAMES

NUMBER = r"\d+\.\d+"


@pytest.fixture(autouse=True)
def without_a_display(monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")


def assert_same_text(found, shown):
    """The last digit of a number may depend on the processor."""
    assert re.sub(NUMBER, "", found) == re.sub(NUMBER, "", shown)
    for ours, theirs in zip(re.findall(NUMBER, found), re.findall(NUMBER, shown), strict=True):
        last_digit = 10.0 ** -len(theirs.partition(".")[2])
        assert float(ours) == pytest.approx(float(theirs), abs=1.5 * last_digit)


def assert_same_picture(drawn, shown):
    """From afar, since fonts and margins depend on Matplotlib's version."""
    images = [Image.open(path).convert("L") for path in (drawn, shown)]
    assert images[0].size == pytest.approx(images[1].size, rel=0.02)
    small = [np.array(image.resize((16, 16), Image.Resampling.BOX), float) for image in images]
    assert np.corrcoef(small[0].ravel(), small[1].ravel())[0, 1] > 0.8, shown.name


@pytest.mark.parametrize("page", PAGES[1:], ids=lambda page: page.name)
def test_snippets_print_and_draw_what_the_page_shows(page):
    text = page.read_text(encoding="utf-8")
    assert_same_text(follow(text), text)
    assert {path.name for path in Path().glob("*.png")} == {p.name for p in pictures_of(page)}
    for picture in pictures_of(page):
        assert_same_picture(picture.name, picture)


def test_the_readme_computes_the_tank_of_make_run():
    """Over the first of its sixty minutes."""
    text = README.read_text(encoding="utf-8")
    drawing = re.search(r"rm\.plotting\.plot_field\(.*?\)", text)[0]
    assert drawing in (DOCS / "tank.py").read_text(encoding="utf-8")
    follow(text.replace("tfinal=3600", "tfinal=60").replace("600, 1200, 2400, 3600", "60"))
    rm.from_setrun("tank", tfinal=60, outdir="example").run()
    np.testing.assert_array_equal(rm.open_run("tank").rho, rm.open_run("example").rho)
    assert Path("tank.png").exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    for path, anchor in re.findall(r'(?:\]\(|src=")(?!https:)([^)"#]*)#?([^)"]*)', text):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_public_name_setting_and_example_is_in_the_manual():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    names = [*rm.__all__, *rm.plotting.__all__, *NAMES, *examples()]
    names += inspect.signature(rm.Suspension).parameters
    assert [name for name in names if not re.search(rf"`{name}\b", manual)] == ["__version__"]
    assert all(getattr(rm, name) for name in rm.__all__)
