"""Run notebooks through papermill, two at a time."""

import logging
import sys
import tempfile
import time
from collections.abc import Generator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed, wait
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import CellTimeoutError, DeadKernelError

from ..paper.sharing import FOLDER_VARIABLE
from .ownership import SEAL, seal

_AT_ONCE = 2  # a notebook takes up to 0.8 GB
_CELL_SECONDS = 1800
_WIDGET = "application/vnd.jupyter.widget-view+json"

Parameters = Mapping[str, object]


class NotebookError(RuntimeError):
    """A notebook stopped. The message names it and the cell."""


def execute_all(jobs: Mapping[Path, Parameters], folder: Path) -> Generator[tuple[Path, float]]:
    """Run each notebook in `folder`, save it there, and yield it with the seconds that it took.

    A failure or an interrupt stops the others too.
    """
    managers: list[Any] = []

    class ThisPython(AsyncKernelManager):
        """Starts this environment's kernel, whatever "python3" means to the user's Jupyter."""

        @property
        def kernel_spec(self) -> KernelSpec:
            managers.append(self)
            launch = ["-m", "ipykernel_launcher", "-f", "{connection_file}", "--log-level=50"]
            env = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", FOLDER_VARIABLE: shared}
            return KernelSpec(argv=[sys.executable, *launch], language="python", env=env)

    for name in ("papermill", "traitlets"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    # The long ones start first, and the claims after the two whose measurements they share.
    order = sorted(jobs, key=lambda each: (each.name[:2] not in ("04", "08", "09"), each.name))
    with (
        tempfile.TemporaryDirectory(dir=folder.resolve()) as shared,
        ThreadPoolExecutor(_AT_ONCE) as pool,
    ):
        running = {
            pool.submit(_execute, notebook, folder.resolve(), jobs[notebook], ThisPython): notebook
            for notebook in order
        }
        try:
            for done in as_completed(running):
                yield running[done], done.result()
        finally:
            started = [each for each in running if not each.cancel()]
            while wait(started, timeout=0.1).not_done:
                for manager in managers:
                    if process := getattr(manager.provisioner, "process", None):
                        process.kill()


def _execute(notebook: Path, folder: Path, parameters: Parameters, manager: type) -> float:
    target, started = folder / notebook.name, time.monotonic()
    try:
        executed = papermill.execute_notebook(
            notebook,
            target,
            dict(parameters),
            progress_bar=False,
            request_save_on_cell_execute=False,
            execution_timeout=_CELL_SECONDS,
            kernel_manager_class=manager,
            resources={"metadata": {"path": str(folder)}},
        )
    except papermill.PapermillExecutionError as error:
        where = f"{notebook.name} failed in cell [{error.exec_count}]"
        raise NotebookError(f"{where}: {error.ename}: {error.evalue}") from error
    except (CellTimeoutError, DeadKernelError) as error:
        cells = nbformat.read(target, 4).cells
        count = max((cell.get("execution_count") or 0 for cell in cells), default=0)
        cause = str(error).splitlines()[0]
        raise NotebookError(f"{notebook.name} stopped in cell [{count}]: {cause}") from error
    nbformat.write(_scrubbed(executed), target)
    return time.monotonic() - started


def _scrubbed(notebook: nbformat.NotebookNode) -> nbformat.NotebookNode:
    """Without the paths, times and widget state of one run, and with a checksum of its cells."""
    notebook.metadata = nbformat.from_dict(
        {"kernelspec": notebook.metadata.kernelspec, "language_info": {"name": "python"}}
    )
    for cell in notebook.cells:
        tags = cell.metadata.get("tags")
        cell.metadata = nbformat.from_dict({"tags": tags} if tags else {})
        if tags and "injected-parameters" in tags:
            cell.id = "injected-parameters"
        if "outputs" in cell:
            cell.outputs = [each for each in cell.outputs if _WIDGET not in each.get("data", {})]
    notebook.metadata[SEAL] = seal(notebook)
    return notebook
