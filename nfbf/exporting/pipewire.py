"""The format "pipewire": a virtual microphone, as a filter-chain of convolvers and mixers."""

import json
import re
from pathlib import Path

from . import wav
from .circuits import channels_of
from .product import Product, Request, description, template

_MOST_CHANNELS = 64  # of a PipeWire stream
_MIXER_INPUTS = 8  # of its built-in mixer


def _quoted(what: str, text: str) -> str:
    """`text` as a string in PipeWire's configuration, which is JSON's."""
    if re.search(r"[\x00-\x1f\x7f\ud800-\udfff]", text):
        raise ValueError(
            f"PipeWire cannot name {what} {text!a}: it holds a control character, or is not UTF-8."
        )
    return json.dumps(text, ensure_ascii=False)


def _mixers(outputs: list[str]) -> tuple[list[str], list[str], str]:
    """Nodes and links that add up the ports in `outputs`, and the port that gives their sum."""
    nodes, links, waiting = list[str](), list[str](), list(outputs)
    while len(waiting) > 1:
        mixer = f"sum{len(nodes) + 1}"
        nodes.append(f"{{ type = builtin label = mixer name = {mixer} }}")
        for number, port in enumerate(waiting[:_MIXER_INPUTS], 1):
            links.append(f'{{ output = "{port}" input = "{mixer}:In {number}" }}')
        waiting = [*waiting[_MIXER_INPUTS:], f"{mixer}:Out"]
    return nodes, links, waiting[0]


def paths(path: Path, name: str) -> list[Path]:
    """The files that it writes."""
    return [path / f"{name}.conf", path / f"{name}.wav"]


def make(request: Request) -> Product:
    """The configuration, and the impulse responses that it loads."""
    count = channels_of(request.circuit)
    if count > _MOST_CHANNELS:
        raise ValueError(
            f"PipeWire carries at most {_MOST_CHANNELS} channels, not {count}. Export c or wav."
        )
    configuration, responses = paths(request.path, request.name)
    file = _quoted("the file", str(responses.parent.resolve() / responses.name))
    target = ""
    if request.device is not None:
        target = f"\n{' ' * 16}target.object = {_quoted('the device', request.device)}"

    names = [f"channel{number}" for number in range(1, count + 1)]
    convolvers = [
        f"{{ type = builtin label = convolver name = {name} "
        f"config = {{ filename = {file} channel = {index} }} }}"
        for index, name in enumerate(names)
    ]
    mixers, links, output = _mixers([f"{name}:Out" for name in names])
    next_item = "\n" + " " * 20
    text = template("pipewire.conf").substitute(
        description="\n# ".join(description(request)).replace(" \n", "\n"),
        name=request.name,
        rate=request.rate,
        channels=count,
        nodes=next_item.join([*convolvers, *mixers]),
        links=next_item.join(links),
        inputs=" ".join(f'"{name}:In"' for name in names),
        output=output,
        positions=" ".join(f"AUX{index}" for index in range(count)),
        target=target,
    )
    loaded = wav.as_file(request, responses)
    return Product({configuration: text.encode(), **loaded.files}, loaded.costs)
