"""One page, README.md, that shows the figures in an output folder in the paper's order."""

import csv
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from .._files import replacing
from ..paper.plain_words import in_plain_words
from ..paper.tables import markdown_table
from .notebooks import notebook_folder

PAGE = "README.md"
_FIRST_LINE = "<!-- `nfbf figures` writes this page, and replaces it on each run. -->"


@dataclass(frozen=True)
class Exhibit:
    """A picture or a table that a notebook writes."""

    file: str
    notebook: str
    title: str
    caption: str


PAPER = (
    Exhibit(
        "fig1_scene.png",
        "01_scene",
        "Fig. 1: the scene",
        "The sphere of sensors, the target at the focus, and the six interferers.",
    ),
    Exhibit(
        "fig2_filters.png",
        "02_filters",
        "Fig. 2: the focusing filters",
        "The impulse responses g¹ and g² from their residues, beside an inverse FFT of their "
        "spectra.",
    ),
    Exhibit(
        "fig3_signal_flow.png",
        "03_signal_flow",
        "Fig. 3: the signal flow",
        "The way from the sensors to the output, in the frequency domain and in the time domain.",
    ),
    Exhibit(
        "fig4_response.png",
        "04_response",
        "Fig. 4: the beam at every frequency",
        "The response over frequency and angle, measured through each engine with noisy sensors.",
    ),
    Exhibit(
        "fig5_patterns.png",
        "05_patterns",
        "Fig. 5: the beam in three dimensions",
        "The response in all directions at the focus range. Colour and radius both show the level.",
    ),
    Exhibit(
        "fig6_range.png",
        "06_range",
        "Fig. 6: the beam over range",
        "The response over range and angle. The second panel takes out the 1/r that any microphone "
        "gets, which leaves what the beam adds.",
    ),
    Exhibit(
        "table1.csv",
        "07_cost",
        "Table I: cost and latency",
        "Multiplications for each sample of one coefficient, and latency in samples. `fir` is the "
        "time domain and `fft` the frequency domain. *Printed* is the paper's value, *exact* its "
        "expression unrounded, and the rest come from our engines.",
    ),
    Exhibit(
        "fig7_coherence.png",
        "08_coherence",
        "Fig. 7: one target among six interferers",
        "The share of the output that comes from the target, for the beam and for one microphone "
        "at the centre.",
    ),
)

OURS = (
    Exhibit(
        "fig4_sidelobes.png",
        "04_response",
        "Why the sidelobes rise",
        "The highest sidelobe of Fig. 4, for many orientations of the array and for more sensors.",
    ),
    Exhibit(
        "recursive_error.png",
        "10_recursive",
        "The recursive engine",
        "Each engine's distance from the exact beam, over frequency and over the focus range.",
    ),
    Exhibit(
        "arrays_patterns.png",
        "11_real_arrays",
        "Real spheres",
        "The beam on each sphere, for several noise floors, beside delay-and-sum.",
    ),
    Exhibit(
        "arrays_trade.png",
        "11_real_arrays",
        "Sharpness against noise",
        "What each noise floor costs in directivity, and what it gives in white-noise gain.",
    ),
    Exhibit(
        "arrays_mismatch.png",
        "11_real_arrays",
        "Sensors that are slightly wrong",
        "The directivity that remains with errors of gain, position and focus.",
    ),
    Exhibit(
        "arrays_coherence.png",
        "11_real_arrays",
        "Fig. 7 with a noise floor",
        "The paper's scene on its own array and on an em32, with the floor and without.",
    ),
    Exhibit(
        "room_scores.png",
        "12_speech_in_a_room",
        "Speech in a room",
        "Each fixed beam's scores on synthesised speech in a simulated room.",
    ),
    Exhibit(
        "fitted_maps.png",
        "14_point_focus",
        "The fitted beams",
        "Fig. 6 for each goal, with 1/r taken out.",
    ),
    Exhibit(
        "fitted_prices.png",
        "14_point_focus",
        "The price of hearing range",
        "What a beam takes from a source behind its focus, against its floor, its range and its "
        "diffuse rejection.",
    ),
    Exhibit(
        "fitted_delay.png",
        "14_point_focus",
        "The price of a short delay",
        "The diffuse rejection that causal filters reach with each look-ahead.",
    ),
    Exhibit(
        "shapes_patterns.png",
        "15_any_array",
        "Rings, lines and grids",
        "One pattern fitted to each shape of array, above delay-and-sum on the same array.",
    ),
    Exhibit(
        "shapes_ambiguity.png",
        "15_any_array",
        "What a shape cannot tell apart",
        "A flat array hears both of its sides alike, and a line hears a whole cone alike.",
    ),
    Exhibit(
        "adaptive_cancellation.png",
        "16_adaptive",
        "An adaptive beam that keeps its target",
        "The target's gain through the modal beam, through plain MPDR, and through our adaptive "
        "beam.",
    ),
    Exhibit(
        "adaptive_delay.png",
        "16_adaptive",
        "Speech quality against delay",
        "Intelligibility of one of three synthesised talkers in a simulated room, against each "
        "method's delay. The paper's two methods have our noise floor, which adds to their delay.",
    ),
    Exhibit(
        "meeting_onsets.png",
        "17_meeting",
        "Onsets",
        "The few bins of a meeting that hold the start of a sound, before its echoes.",
    ),
    Exhibit(
        "meeting_votes.png",
        "17_meeting",
        "Direction estimates",
        "The direction that wins each short window of that meeting.",
    ),
    Exhibit(
        "meeting_timeline.png",
        "17_meeting",
        "Turns",
        "Who spoke, from where and when.",
    ),
    Exhibit(
        "meeting_files.png",
        "17_meeting",
        "A file for each talker",
        "One microphone, and the files that `separate` writes.",
    ),
    Exhibit(
        "control_attenuation.png",
        "18_noise_control",
        "What the latency is worth",
        "A feedforward noise controller with each beam as its reference.",
    ),
    Exhibit(
        "measured_floors.png",
        "19_measured_array",
        "A real array is not its formula",
        "Beams from a model and from a simulated measurement, as the floor is lowered.",
    ),
    Exhibit(
        "measured_range.png",
        "19_measured_array",
        "From one range to another",
        "The level difference between two ears, carried nearer by the paper's radial ratio.",
    ),
    Exhibit(
        "field_maps.png",
        "20_whole_field",
        "A picture of the field",
        "The beam's power at each point of a plane, with two talkers at different ranges.",
    ),
    Exhibit(
        "field_ranges.png",
        "20_whole_field",
        "How little range a small sphere resolves",
        "The same power along the line from the array through each talker.",
    ),
    Exhibit(
        "field_cost.png",
        "20_whole_field",
        "The cost of many beams",
        "Multiplications for each sample, against the number of beams at one range.",
    ),
)

Records = Sequence[Mapping[str, str]]


def way_to_notebooks(folder: Path) -> str:
    """To the checkout's notebooks if `folder` lies beside them, and otherwise to its own copies."""
    return "../notebooks/" if folder.resolve().parent / "notebooks" == notebook_folder() else ""


def _link(exhibit: Exhibit, folder: Path) -> str:
    return f"[Notebook {exhibit.notebook}]({way_to_notebooks(folder)}{exhibit.notebook}.ipynb)"


def _content(exhibit: Exhibit, folder: Path) -> str:
    if not exhibit.file.endswith(".csv"):
        return f"![{exhibit.title}]({exhibit.file})"
    with (folder / exhibit.file).open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    return markdown_table(
        [{key.replace("_db", " (dB)").replace("_", " "): row[key] for key in row} for row in rows]
    )


def _section(exhibit: Exhibit, folder: Path) -> list[str]:
    caption = f"{exhibit.caption} {_link(exhibit, folder)}"
    return [f"### {exhibit.title}", _content(exhibit, folder), caption]


def _verdicts(exhibit: Exhibit, claims: Records) -> str:
    own = [each for each in claims if each["notebook"] == f"{exhibit.notebook}.ipynb"]
    lines = [f"- **{each['verdict']}**: {in_plain_words(each['topic'])}" for each in own]
    return "\n".join(lines) or "No claim is checked on this figure."


def page(folder: Path) -> str:
    """The Markdown for those of the exhibits that `folder` holds."""
    listed = folder / "claims.json"
    claims = json.loads(listed.read_bytes()) if listed.is_file() else []
    parts = [_FIRST_LINE, "# The figures"]
    if claims:
        parts.append(
            f"{claims[0]['settings']} [claims.md](claims.md) has the numbers and the reason behind "
            "each verdict. Each picture is also there as a PDF."
        )
    if papers := [each for each in PAPER if (folder / each.file).is_file()]:
        parts.append("## The paper's, rebuilt")
    for exhibit in papers:
        parts += [*_section(exhibit, folder), _verdicts(exhibit, claims)]
    if ours := [each for each in OURS if (folder / each.file).is_file()]:
        parts.append("## Our own")
    for exhibit in ours:
        parts += _section(exhibit, folder)
    return "\n\n".join(parts) + "\n"


def write_page(folder: Path) -> bool:
    """Write the page into `folder`. False if a README.md there is somebody else's, and stays."""
    path = folder / PAGE
    is_ours = path.is_file() and path.read_bytes().startswith(_FIRST_LINE.encode())
    if path.exists() and not is_ours:
        return False
    with replacing(path) as partial:
        partial.write_text(page(folder), encoding="utf-8")
    return True
