"""The subcommands that run notebooks."""

import argparse
from pathlib import Path

from ._shared import Commands, add_command, require_extra
from .options import add_force


def add_commands(commands: Commands) -> None:
    """Declare the subcommands."""
    parser = add_command(commands, figures, "--quick -p order 3 -p focus_range 0.6 --out order3")
    parser.add_argument("--quick", action="store_true", help="fewer and shorter noise runs")
    parser.add_argument("--all", action="store_true", help="the notebooks beyond the paper too")
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="default: figures; with --quick, figures-quick; with -p, figures-custom",
    )
    add_force(parser)
    parser.add_argument(
        "-p",
        dest="parameters",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a notebook parameter, such as focus_range, order, sidelobe_db, snr_db or seed",
    )

    parser = add_command(commands, lab, "--port 9000")
    parser.add_argument(
        "--dir",
        type=Path,
        help="the folder for your copies of the notebooks; default: nfbf-notebooks, or in a "
        "checkout its own notebooks",
    )
    parser.set_defaults(passed_on=[])


def lab(options: argparse.Namespace) -> None:
    """Open the explorer in JupyterLab. Other options go on to JupyterLab."""
    require_extra("notebooks", "jupyterlab", "ipywidgets", "matplotlib")
    from jupyterlab.labapp import LabApp

    from ..rebuild.notebooks import EXPLORER, served_folder, working_folder

    folder = working_folder(options.dir).resolve()
    print(f"The notebooks are in {folder}.", flush=True)
    root = served_folder(folder)
    first = (folder / EXPLORER).relative_to(root).as_posix()
    opening = [f"--ServerApp.root_dir={root}", f"--LabApp.default_url=/lab/tree/{first}"]
    LabApp.launch_instance([*opening, *options.passed_on])


def figures(options: argparse.Namespace) -> None:
    """Rebuild the paper's figures and Table I, and check its claims."""
    require_extra("notebooks", "papermill", "ipykernel", "matplotlib")
    if options.all:
        require_extra("room", "pyroomacoustics", "pystoi")
    from ..rebuild import figures as rebuild

    notebooks = rebuild.paper_notebooks() + (rebuild.further_notebooks() if options.all else [])
    parameters = rebuild.parse_parameters(options.parameters, notebooks)
    suffix = "-custom" if parameters else "-quick" if options.quick else ""
    out = options.out or Path(f"figures{suffix}")
    settings = {**(rebuild.QUICK if options.quick else {}), **parameters}
    rebuild.rebuild(notebooks, out, settings, options.force)
    summary = (out / "claims.md").read_text(encoding="utf-8").split("\n\n")[1:3]
    print(*summary, f"The figures are in {out}, and the verdicts in {out / 'claims.md'}.", sep="\n")
