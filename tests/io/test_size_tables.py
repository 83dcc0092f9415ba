"""Tables of sizes as people save them give the right numbers, or a message with the cause."""

from pathlib import Path

import numpy as np
import pytest
from helpers import PROJECT

import riemann_moments as rm
from riemann_moments.io.tables import text

CLEAN = " ,Mean,Length (µm)\n1,98.9,602.706\n2,77.2,1110.5\n3,12.1,850\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SAME = {
    "clean": CLEAN,
    "Windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old Mac": CLEAN.replace("\n", "\r").encode("mac-roman"),
    "marked UTF-8": "Length (µm)\n602.706\n1110.5\n850".encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "unmarked UTF-16": CLEAN.encode("utf-16-be"),
    "semicolons": GERMAN,
    "tabs and decimal commas": GERMAN.replace(";", "\t"),
    "one column of decimal commas": "LENGTH [μm]\n602,706\n\n1110,5\n850\n",
    "quoted decimal commas": 'id,length_um\n1,"602,706"\n2,"1.110,5"\n3,850\n',
    "thousands": GERMAN.replace("1110", "1\xa0110"),
    "title": 'sep=,\nFibres; length, 5" tank\nLength,Feret\nDate,2024\n\n' + CLEAN,
    "summaries": CLEAN + ",,\nMean,62.7,854.4\nSD,45,254\nMin,12.1,602.7\nMax:,98.9,1110.5\n,,\n",
    "numbered summaries": " ,Label,Length (um)\n1,a,602.706\n2,,1110.5\n3,,850\n4,Mean,854.4\n",
    "an operator": "by,Length (um)\nMax,602.706\nMax,1110.5\nAnna,850\nMean,854.4\n",
    "a row of units": "No.,Length\n-,[mm]\n1,.602706\n2,1.1105\n3,8.5E-1\n",
    "a heading of two lines": 'No.,"Length\n(µm)",note\n1,602.706,"a,\nb"\n2,1110.5\n3,850,,\n',
    "a row of dashes": CLEAN.replace("\n1,", "\n-,-,-\n1,"),
    "two files joined": CLEAN.replace("\n3,", "\n ,Mean,Length (µm)\n1,"),
    "spaces": "# id  length (m)\n 1   602.706e-6\n 2  1110.5e-6 \n 3   850e-6\n",
}


def read(content, shape=rm.Cylinder, **keywords):
    Path("table.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return rm.read_sizes("table.csv", shape, **keywords)


@pytest.mark.parametrize("form", SAME)
def test_any_form_gives_the_same_lengths(form):
    sizes = read(SAME[form], diameter=1e-5)
    np.testing.assert_allclose(sizes.length, [602.706e-6, 1110.5e-6, 850e-6], rtol=1e-14)
    assert list(sizes.diameter) == [1e-5] * 3 and sizes.count is sizes.volume is None


def test_the_examples_table():
    path = PROJECT / "setrun_examples/sizes/lengths.csv"
    lengths = np.loadtxt(path, delimiter=",", skiprows=1, usecols=4, encoding="utf-8") * 1e-6
    expected = rm.Sizes(rm.Cylinder, length=lengths, diameter=1e-5, classes=5)
    assert rm.read_sizes(path, rm.Cylinder, diameter=1e-5, classes=5) == expected


def test_other_headings_and_units():
    table = "Feret,Length (px),Diameter (nm)\n2,7,5\n"
    sizes = read(table, unit="mm", columns={"length": "feret"})
    assert [*sizes.length, *sizes.diameter] == pytest.approx([2e-3, 5e-9], abs=0)
    sizes = read(table, unit="m", columns={"length": "Feret", "diameter": None}, diameter=1)
    assert [*sizes.length, *sizes.diameter] == [2, 1]


def test_bins_are_weighted():
    table = "Diameter (m);Count;Volume (%);Frequency\n0,5;1.200;0;3\n2;7;99,5;4\n"
    assert list(read(table, rm.Sphere, columns={"volume": None}).count) == [1200, 7]
    assert list(read(table, rm.Sphere, columns={"count": "Frequency"}).count) == [3, 4]
    assert list(read(table.replace("Count", "x"), rm.Sphere).volume) == [0, 99.5]
    with pytest.raises(rm.InputError, match="both a count and a volume"):
        read(table, rm.Sphere)
    with pytest.warns(UserWarning, match="each row for one particle.*'Frequency'"):
        read("Diameter (m),Frequency\n1,3\n", rm.Sphere)


@pytest.mark.parametrize(
    ("content", "keywords", "words"),
    [
        ("\n" + CLEAN.replace("1110.5", ""), {}, "table.csv: the length in line 4 is missing"),
        (CLEAN.replace(",850", ""), {}, "line 4 is missing"),
        (CLEAN.replace("850", "0"), {}, "line 4 must be positive"),
        (CLEAN.replace("850", "-850"), {}, "line 4 must be positive, got -850"),
        (CLEAN.replace("602.706", "NaN") + CLEAN, {}, "line 2 must be a number"),
        (CLEAN.replace("850", "1e999"), {}, "line 4 is too large"),
        (CLEAN.replace("850", "15"), {}, "in line 4, a Cylinder's length"),
        (CLEAN.replace(".", ","), {}, "line 2 has 5 cells"),
        (CLEAN.replace("77.2", '"77.2'), {}, "line 3 has a stray quotation mark"),
        (CLEAN.replace("850", '"850,123"'), {}, "line 4, '850,123', could have decimals or"),
        (GERMAN.replace("850", "850.5"), {}, "line 4 must be a number with a decimal comma"),
        ("Length (µm)\n1,234\n850\n", {}, "decimals or thousands"),
        ("id;Length (µm)\n1;1.234\n2;850\n", {}, "decimals or thousands"),
        (CLEAN.replace("\n1,", "\nMean,"), {}, "line 2 seems to be a summary"),
        (CLEAN + "Mittelwert,62.7,854.4\n", {}, "line 5 starts with 'Mittelwert'"),
        (CLEAN + ",,854.4\n", {}, "line 5 starts with ''"),
        (CLEAN.replace(" (µm)", ""), {}, "has no unit"),
        (CLEAN.replace("µm", "px"), {"unit": "µm"}, "got 'px'"),
        (CLEAN, {"unit": "mm"}, "unit is 'mm', but"),
        (CLEAN, {"unit": "furlong"}, "unit must be"),
        (CLEAN.replace("Length", "Fibre length"), {}, "no column 'length', only 'Mean', 'Fibre"),
        (CLEAN.replace("Mean", "length (mm)"), {}, "the length could be"),
        (CLEAN.replace("Mean", "Diameter (µm)"), {}, "also given"),
        (CLEAN.replace("Mean", "Volume (cum. %)"), {}, "cumulative"),
        (CLEAN, {"columns": {"lenght": "Mean"}}, "did you mean 'length'"),
        (CLEAN, {"length": 1e-3}, "none to read"),
        ("602.706\n850\n", {}, "no header"),
        ("Length (µm)\n", {}, "no rows"),
        ("", {}, "empty"),
        (b"PK\x03\x04", {}, "save the table as CSV"),
        pytest.param("x" * 200_000, {}, "longer than the limit", id="a long line"),
    ],
)
def test_a_doubtful_table_is_refused_with_the_cause(content, keywords, words):
    with pytest.raises(rm.InputError, match=words):
        read(content, diameter=1e-5, **keywords)


def test_files_that_are_absent_or_too_large(monkeypatch):
    for path, words in (("absent.csv", "No such file"), (".", "not a file"), (3, "a path")):
        with pytest.raises(rm.InputError, match=words):
            rm.read_sizes(path, rm.Sphere)
    with Path("large.csv").open("wb") as file:
        file.truncate(text.MOST_BYTES + 1)
    with pytest.raises(rm.InputError, match="the limit is 250 MB"):
        rm.read_sizes("large.csv", rm.Sphere)
    monkeypatch.setattr(text, "MOST_LINES", 3)
    with pytest.raises(rm.InputError, match="more lines than the limit"):
        read(CLEAN, diameter=1e-5)


def test_a_count_that_numbers_the_rows_needs_a_word():
    table = "Count,Diameter (mm)\n" + "".join(f"{n},0.{n}\n" for n in range(1, 8))
    with pytest.raises(rm.InputError, match="like the number of the row"):
        read(table, rm.Sphere)
    assert read(table, rm.Sphere, columns={"count": None}).count is None
    assert list(read(table, rm.Sphere, columns={"count": "count"}).count) == list(range(1, 8))


def test_a_missing_column_is_told_with_the_true_headings():
    with pytest.raises(rm.InputError, match=r"only 'No', 'Feret \[mm\]' in line 4"):
        read("Sample;GF-7\nDate;24.12.2026\n\nNo;Feret [mm]\n1;1,25\n2;0,75\n", diameter=1e-4)
