"""How long a move in the explorer takes."""

from functools import partial

from nfbf.explorer import Explorer
from nfbf.explorer.view import Settings, compute

from .timing import Table, best_times

CASES = {
    "The paper's settings": Settings(),
    "Order 8, at 8 kHz": Settings(order=8, frequency=8000),
    "em64, order 6, with the floor": Settings(order=6, array="em64", min_wng_db=0),
    "ambix7, with the floor": Settings(order=7, array="ambix7", min_wng_db=0),
    "Pairs, order 8, with the floor": Settings(order=8, array="pair", min_wng_db=0),
    "Fitted for point, the paper's array": Settings(beam="point", min_wng_db=-10),
    "Fitted for pattern, em64": Settings(beam="pattern", array="em64", order=6, min_wng_db=0),
    "Fitted for directivity, uma16": Settings(array="uma16", min_wng_db=0),
}


def explorer() -> Table:
    """Milliseconds for one move, from the new value to the finished PNG."""
    panel = Explorer()
    for name, case in CASES.items():
        times = best_times({"all": partial(panel.show, case), "compute": partial(compute, case)})
        yield {
            "Setting": name,
            "Computing (ms)": f"{1e3 * times['compute']:.0f}",
            "With drawing (ms)": f"{1e3 * times['all']:.0f}",
        }
