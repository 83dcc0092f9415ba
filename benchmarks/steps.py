"""The cost of one step."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from .timing import Row, Stepper, at_least, at_most, baseline, quotient, spread, times


def _costs(*cases: Stepper, rounds: int) -> list[np.ndarray]:
    """ns for each cell. Every timed step follows another, and so finds its data in the cache."""
    seconds = times(*(case.step for case in cases for _ in range(2)), rounds=rounds)[1::2]
    return [case.ns(found) for case, found in zip(cases, seconds, strict=True)]


def _without_clear_fluid(*points: np.ndarray) -> np.ndarray:
    *across, z = points
    return 0.01 + np.exp(-(sum((x - 50) ** 2 for x in across) + (z - 75) ** 2) / 40)


def kernels() -> Iterator[Row]:
    fused = Stepper()
    for name in ("fortran", "python"):
        other, ours = _costs(Stepper(kernel=name), fused, rounds=3)
        case = f"Step of the `{name}` kernel over `fused`, one thread, N = 4"
        yield Row(case, spread(other / ours))


def against_pyclaw() -> Iterator[Row]:
    for order, transport_target, whole_target in ((4, 10, 16), (10, 15, 5)):
        one, two = Stepper(order=order), Stepper(order=order, threads=2)
        works = baseline(one), *[one.transport] * 2, *[two.step] * 4
        stock, _, transport, _, *steps = one.ns(times(*works, rounds=9))
        whole = np.mean(steps, axis=0)
        case = f"Baseline over our transport, one thread, N = {order}"
        yield at_least(case, stock / transport, transport_target, quotient(stock, transport, "ns"))
        case = f"Baseline over our whole step, two threads, N = {order}"
        yield at_least(case, stock / whole, whole_target, quotient(stock, whole, "ns"))
    full = Stepper(threads=2, density=_without_clear_fluid)
    stock, _, *steps = full.ns(times(baseline(full), *[full.step] * 4, rounds=9))
    whole = np.mean(steps, axis=0)
    case = "The same for N = 4, with no clear fluid to pass over"
    yield Row(case, f"{spread(stock / whole)}; {quotient(stock, whole, 'ns')}")


def scaling() -> Iterator[Row]:
    a, b = _costs(Stepper(cells=1024), Stepper(cells=1024, threads=2), rounds=15)
    yield at_least("One thread over two, 1024²", a / b, 1.7, quotient(a, b, "ns"))
    a, b = _costs(Stepper(cells=2048, threads=2), Stepper(threads=2), rounds=7)
    yield at_most("Cost per cell, 2048² over 512²", a / b, 1.5, quotient(a, b, "ns"))
    a, b = _costs(Stepper("droplet3d", threads=2), Stepper(order=7, threads=2), rounds=5)
    case = "Cost per cell, 128³ (N = 2) over 512² (N = 7); 15 moments"
    yield at_most(case, a / b, 3, quotient(a, b, "ns"))


def containers() -> Iterator[Row]:
    """Against a periodic box with the truncated closure and Re = 1."""
    with_walls: dict[str, tuple[dict[str, Any], float]] = {
        "closed no-slip box": ({"walls": "no-slip"}, 2),
        "no-slip channel": ({"walls": {"x": "no-slip"}}, 1.4),
    }
    for_fibres: dict[str, tuple[dict[str, Any], float]] = {
        "Re = 0": ({"Re": 0}, 0.9),
        "aligned closure": ({"closure": "aligned"}, 1.4),
        "Re = 0, aligned, closed no-slip box": (
            {"Re": 0, "closure": "aligned", "walls": "no-slip"},
            2,
        ),
    }
    for size, example, variants, rounds in (
        ("512², N = 4", "droplet", with_walls, 15),
        ("128³, N = 2", "droplet3d", with_walls | for_fibres, 5),
    ):
        plain = Stepper(example, threads=2, balanced=True)
        for name, (settings, target) in variants.items():
            variant = Stepper(example, threads=2, balanced=True, **settings)
            a, b = _costs(variant, plain, rounds=rounds)
            yield at_most(
                f"Over a periodic step, {size}: {name}", a / b, target, quotient(a, b, "ns")
            )
    full = functools.partial(
        Stepper, "droplet3d", threads=2, balanced=True, density=_without_clear_fluid
    )
    plain = full()
    for name, (settings, _) in for_fibres.items():
        a, b = _costs(full(**settings), plain, rounds=5)
        case = f"The same with no clear fluid to pass over: {name}"
        yield Row(case, f"{spread(a / b)}; {quotient(a, b, 'ns')}")
