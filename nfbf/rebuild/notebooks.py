"""Where the notebooks are."""

from pathlib import Path

from .._files import replacing

EXPLORER = "00_explore.ipynb"
_PACKAGE = Path(__file__).resolve().parents[1]


def notebook_folder() -> Path:
    """The notebooks inside an installed wheel, or else those of the checkout."""
    shipped = _PACKAGE / "notebooks"
    return shipped if shipped.is_dir() else _PACKAGE.parent / "notebooks"


def working_folder(folder: Path | None = None) -> Path:
    """A folder of notebooks to edit: a checkout's own, or copies. A copy is never replaced."""
    source = notebook_folder()
    if folder is None and source.parent != _PACKAGE:
        return source
    folder = folder or Path("nfbf-notebooks")
    folder.mkdir(parents=True, exist_ok=True)
    for notebook in source.glob("*.ipynb"):
        if not (folder / notebook.name).exists():
            with replacing(folder / notebook.name) as partial:
                partial.write_bytes(notebook.read_bytes())
    return folder
