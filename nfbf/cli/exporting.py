"""`nfbf export`."""

import argparse
from pathlib import Path

from ..beams.kinds import KINDS
from ..exporting import FORMATS
from ..recordings import exporting
from . import beams
from . import options as shared
from ._shared import Commands, add_command, given


def add_commands(commands: Commands) -> None:
    """Declare the subcommand."""
    example = "--array respeaker4 --focus 1 80 30 --rate 16000 --format c -o beam"
    parser = add_command(commands, export, example)
    add = parser.add_argument
    written = "a folder for c and pipewire; a file for wav"
    add("-o", "--output", required=True, type=Path, metavar="PATH", help=written)
    formats = "C99 source; impulse responses for a convolver; or a virtual microphone. Default: c"
    add("--format", choices=FORMATS, default="c", help=formats)
    add("--rate", required=True, type=int, metavar="HZ", help="of the device")
    add("--name", default="beam", help="of the files, functions and PipeWire node; default: beam")
    taught = "for --beam adaptive: a recording, whose last 8 s teach the filters"
    add("--learn-from", nargs="+", metavar="RECORDING", help=taught)
    shared.add_lookahead(parser)
    shared.add_force(parser)
    add = parser.add_argument_group("the device").add_argument
    listened = "for pipewire: the node.name of the source to listen to; default: the system's"
    add("--device", metavar="NAME", help=listened)
    delivered = (
        "how many it delivers; default: the array's own device, or the highest of --channels"
    )
    add("--device-channels", type=int, metavar="N", help=delivered)
    shared.add_channels(parser)
    shared.add_array(parser)
    beams.add_beam(parser, tuple(KINDS))


def export(options: argparse.Namespace) -> None:
    """Write the beam that live runs as C, as impulse responses, or for PipeWire."""
    files = FORMATS[options.format].paths(options.output, options.name)
    beam = beams.chosen_beam(options, shared.chosen_array(options, *files).as_simulated())
    settings = given(options, "format", "name", "learn_from", "lookahead", "force")
    settings |= given(options, "channels", "gains_db", "exclude", "convention")
    settings |= given(options, "device", "device_channels")
    for key, value in exporting.export(beam, options.output, options.rate, **settings).items():
        print(f"{key}: {value}")
