"""The notebooks as one book: their links, and cells that can be run again."""

import io
import json
import re
import warnings
from collections import defaultdict
from contextlib import redirect_stdout
from unittest.mock import patch

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest
import soundfile
from helpers import ROOT
from notebook_running import BRIEFLY, briefly

import nfbf as nf
from nfbf import plots
from nfbf.rebuild.notebooks import working_folder

NOTEBOOKS = {each.name: each for each in sorted((ROOT / "notebooks").glob("*.ipynb"))}
CONTENTS = (ROOT / "docs/notebooks.md").read_text(encoding="utf-8")
IN_ORDER = list(dict.fromkeys(re.findall(r"\(\.\./notebooks/(.*?)\)", CONTENTS)))


def cells(name, kind):
    return [c.source for c in nbformat.read(NOTEBOOKS[name], 4).cells if c.cell_type == kind]


def prose(path):
    """A page, or a notebook's text with the Markdown that it prints."""
    if path.suffix == ".md":
        return path.read_text(encoding="utf-8")
    content = json.loads(path.read_bytes())["cells"]
    shown = [
        o.get("data", {}).get("text/markdown", "") for c in content for o in c.get("outputs", ())
    ]
    written = [c["source"] for c in content if c["cell_type"] == "markdown"]
    return "\n".join(map("".join, written + shown))


def test_the_contents_list_every_notebook_and_each_leads_to_the_next():
    assert sorted(IN_ORDER) == list(NOTEBOOKS)
    assert IN_ORDER[:10] == list(NOTEBOOKS)[:10]
    for name, following in zip(IN_ORDER, [*IN_ORDER[1:], "../docs/guide-array.md"], strict=True):
        assert nbformat.read(NOTEBOOKS[name], 4).cells[-1].source.endswith(f"]({following})")


def test_every_mention_of_a_notebook_or_a_page_is_a_link():
    for path in (*NOTEBOOKS.values(), *ROOT.glob("docs/*.md"), ROOT / "README.md"):
        text = re.sub(r"```.*?```|\[[^]]*\]\([^)]*\)", "", prose(path), flags=re.DOTALL)
        assert not re.findall(r"[Nn]otebooks?\s+\d+|docs/\w+\.md", text), path.name


def test_every_link_in_the_copies_for_the_lab_leads_to_a_copy(tmp_path):
    folder = working_folder(tmp_path / "mine")
    pages = [*folder.glob("*.ipynb"), *folder.glob("*/*.md")]
    assert len(pages) > len(NOTEBOOKS) + 20
    for page in pages:
        for target in re.findall(r"\]\(([^)#]+)", prose(page)):
            place = (page.parent / target).resolve()
            assert place.is_file() and place.is_relative_to(folder), f"{page.name}: {target}"


class Namespace(dict):
    """It notes what the running cell writes, and what that cell takes from others."""

    def start_cell(self):
        self.written, self.taken = set(), set()

    def __setitem__(self, name, value):
        self.written.add(name)
        super().__setitem__(name, value)

    def __getitem__(self, name):
        if name not in self.written:
            self.taken.add(name)
        return super().__getitem__(name)


def summary(value):
    """Something comparable that changes if the numbers in `value` do."""
    if isinstance(value, dict):
        return [(str(key), summary(each)) for key, each in value.items()]
    if isinstance(value, list | tuple):
        return [summary(each) for each in value]
    if isinstance(value, np.ndarray) and value.dtype.kind in "fc":
        return value.shape, f"{np.nansum(abs(value)):.6g}"
    return type(value).__name__


def run(source, values):
    """What a cell prints, and what it leaves in its variables."""
    values.start_cell()
    with redirect_stdout(io.StringIO()) as printed:
        exec(source, values)
    plt.close("all")
    return printed.getvalue(), {name: summary(values.get(name)) for name in values.written}


def run_all(name, **parameters):
    """The variables, and for each cell its source, its result and what it wrote and took."""
    first, *sources = cells(name, "code")
    values, done = Namespace(), []
    run(first, values)
    values.update(BRIEFLY | parameters)
    for source in sources:
        done.append((source, run(source, values), values.written, values.taken))
    return values, done


@pytest.fixture(autouse=True)
def quietly(in_scratch_folder, request):
    with (
        briefly(request.node.name.partition("[")[2]),
        warnings.catch_warnings(),
        patch.object(plt, "show"),
        patch.object(plots, "show_table", print),
    ):
        yield


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_any_cell_can_be_run_again_with_the_same_result(name):
    few_channels = {"array_name": "ambix1"} if name.startswith(("13", "17")) else {}
    values, done = run_all(name, **few_channels)
    writers = defaultdict(int)
    for _, _, written, _ in done:
        for each in written:
            writers[each] += 1
    for source, _, written, taken in done:
        assert not {each for each in taken if writers[each] > 1} | (taken & written), source
    for source, result, _, _ in reversed(done):
        assert run(source, values) == result, source


@pytest.mark.parametrize(
    ("parameters", "said"),
    [({}, ""), ({"order": 0}, "no significant attenuation"), ({"focus_range": 0.1}, "30° wide")],
)
def test_the_notebook_on_range_says_when_the_beam_is_not_as_designed(parameters, said):
    printed = "".join(result[0] for _, result, _, _ in run_all("06_range.ipynb", **parameters)[1])
    assert said in printed
    assert ("Warning" in printed) == ("focus_range" in parameters)
    assert ("hardly any direction" in printed) == ("order" in parameters)


def test_the_balloons_rings_lie_about_the_focus():
    focus = nf.spherical(0.4, 60, 100)
    cosines = plots.grid_about(focus) @ focus / 0.4
    np.testing.assert_allclose(
        cosines, np.tile(np.cos(np.radians(range(0, 181, 3))), (61, 1)), atol=1e-12
    )


def test_a_tilted_balloon_fills_its_panel_and_its_axes_labels_are_inside():
    focus = nf.spherical(1, 60, 0)
    directions = plots.grid_about(focus)
    axes = plots.balloons(directions, 40 * (directions @ focus - 1)[..., None], ["a"]).axes[0]
    low, high = np.transpose([axes.get_xlim(), axes.get_ylim(), axes.get_zlim()])
    labels = np.array([each.get_position_3d() for each in axes.texts])
    assert ((low < labels) & (labels < high + 0.1)).all()
    assert (high - low).max() < 1.5  # the lobe is 1 long


def test_your_recording_gives_a_player_for_each_real_talker_on_a_board(data):
    file = str(data / "measured/boards/respeaker4_two_talkers.flac")
    _, done = run_all("13_your_recording.ipynb", file=file, array_name="respeaker4")
    printed = "".join(result[0] for _, result, _, _ in done)
    assert "above from below" in printed
    assert re.search(r"Players: .*Talker 1, at azimuth \d+°; Talker 2, at azimuth \d+°", printed)


def test_your_recordings_errors_name_its_parameters():
    soundfile.write("take.wav", np.random.default_rng(0).normal(size=(8000, 40)) / 9, 16000)
    with pytest.raises(ValueError, match="channels") as refusal:
        run_all("13_your_recording.ipynb", file="take.wav")
    assert "--" not in str(refusal.value)
    np.savetxt("mics.txt", 0.05 * np.random.default_rng(0).normal(size=(8, 3)))
    with pytest.raises(ValueError, match='give kind="open"') as refusal:
        run_all("13_your_recording.ipynb", array_name="mics.txt", columns="x,y,z")
    assert "--" not in str(refusal.value)
