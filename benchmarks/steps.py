"""The cost of one step."""

from collections.abc import Iterator

from .timing import Row, Stepper, at_least, at_most, baseline, best_times


def kernels() -> Iterator[Row]:
    cases = {name: Stepper(kernel=name) for name in ("fused", "fortran", "python")}
    times = best_times(*(case.step for case in cases.values()), rounds=3)
    for (name, case), seconds in zip(cases.items(), times, strict=True):
        yield Row(
            f"Whole step, `{name}` kernel, one thread, 512², N = 4", f"{case.ns(seconds):.0f} ns"
        )


def against_pyclaw() -> Iterator[Row]:
    for order, target in ((4, 10), (7, 0), (10, 15)):
        one, two = Stepper(order=order), Stepper(order=order, threads=2)
        works = baseline(one), *[one.transport] * 4, *[two.step] * 4
        stock, *ours = map(one.ns, best_times(*works, rounds=4))
        transport, whole = min(ours[:4]), min(ours[4:])
        if target:
            case = f"Baseline over our transport, one thread, N = {order}"
            yield at_least(case, stock / transport, target, f"{stock:.0f} / {transport:.0f} ns")
        case = f"Baseline over our whole step, two threads, N = {order}"
        yield at_least(case, stock / whole, 5, f"{stock:.0f} / {whole:.0f} ns")


def _ratio(first: Stepper, second: Stepper, rounds: int) -> tuple[float, str]:
    # Two steps in a row, so that the second finds its own data in the cache.
    times = best_times(first.step, first.step, second.step, second.step, rounds=rounds)
    a, b = first.ns(min(times[:2])), second.ns(min(times[2:]))
    return a / b, f"{a:.0f} / {b:.0f} ns"


def scaling() -> Iterator[Row]:
    ratio, detail = _ratio(Stepper(cells=1024), Stepper(cells=1024, threads=2), 12)
    yield at_least("One thread over two, 1024²", ratio, 1.7, detail)
    ratio, detail = _ratio(Stepper(cells=2048, threads=2), Stepper(threads=2), 6)
    yield at_most("Cost per cell, 2048² over 512²", ratio, 1.5, detail)
    ratio, detail = _ratio(Stepper("droplet3d", threads=2), Stepper(order=7, threads=2), 4)
    yield at_most("Cost per cell, 128³ (N = 2) over 512² (N = 7); 15 moments", ratio, 3, detail)
