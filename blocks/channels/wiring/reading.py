"""The network file: its cables, and the nodes that they name."""

import math
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import networkx as nx
from pydantic import Field

from plcflow import InputError, Metres, YamlEntry

from . import cables
from .cables import Cable
from .entries import Fields
from .network import Line, Network
from .reading_loads import LoadReader
from .units import FaradsPerMetre, HenriesPerMetre, OhmsPerMetre, SiemensPerMetre

MAX_CABLES, MAX_RINGS, MAX_CHANGING = 10_000, 500, 100
_LONGEST_NAME = 100

_Length = Annotated[Metres, Field(ge=0, le=1e6)]
_Width = Annotated[Metres, Field(ge=1e-6, le=20)]
_Radius = Annotated[Metres, Field(ge=1e-6, le=0.1)]
_Area = Annotated[float, Field(ge=1e-3, le=1e4)]
_Permittivity = Annotated[float, Field(ge=1, le=100)]
_Tangent = Annotated[float, Field(ge=0, le=1)]
_Skin = Annotated[float, Field(ge=0, le=100)]
_SHAPES = {"twin": ("area_mm2", "spacing"), "sector": ("gap",)}


def read_network(path: Path, params: Mapping[str, Any]) -> Network:
    file = Fields(YamlEntry.read(path, params), "name", "description", "cable_types", "cables", "loads")
    types = {name: replace(cable, name=name) for name, cable in cables.NAMED.items()}
    for name, entry in file.mapping("cable_types").items():
        if any(_folded(name) == _folded(known) for known in types):
            raise entry.fault(f"there is already a cable named {name}.", "Give this one another name.")
        types[name] = replace(_cable(entry, types), name=name)
    listed = file["cables"].items()
    if not 1 <= len(listed) <= MAX_CABLES:
        raise file["cables"].fault(f"there are {len(listed)} cables; a network has from 1 to a limit of {MAX_CABLES}.")
    nodes: dict[str, YamlEntry] = {}
    network = Network(tuple(_line(entry, types, nodes) for entry in listed), name=file.text("name"))
    rings = len(listed) - len(nodes) + nx.number_connected_components(network.graph())
    if rings > MAX_RINGS:
        raise file["cables"].fault(f"these cables form {rings} rings; the limit is {MAX_RINGS}.")
    reader, names = LoadReader(), set(network.nodes)
    appliances = []
    for name, entry in file.mapping("loads").items():
        node = name if name in names else YamlEntry(name, "a node", entry.where).one_of(network.nodes, "node")
        appliances += reader.appliances(node, entry)
    if (changing := sum(bool(each.change) for each in appliances)) > MAX_CHANGING:
        raise file["loads"].fault(f"{changing} loads switch or swing; the limit is {MAX_CHANGING}.")
    return replace(network, appliances=tuple(appliances), sources=tuple(reader.sources))


def _text(entry: YamlEntry) -> str:
    return unicodedata.normalize("NFC", entry.parsed(str)).strip()


def _folded(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


def _line(entry: YamlEntry, types: Mapping[str, Cable], nodes: dict[str, YamlEntry]) -> Line:
    fields = Fields(replace(entry, name="a cable"), "from", "to", "length", "cable")
    start, end = _node(fields["from"], nodes), _node(fields["to"], nodes)
    return Line(start, end, fields["length"].parsed(_Length), _cable(fields["cable"], types), entry.where)


def _node(entry: YamlEntry, nodes: dict[str, YamlEntry]) -> str:
    """A node's name. Two spellings may be one node or two, so they are refused."""
    if isinstance(entry.value, float | bool):
        raise entry.fault(f"{entry.name} is {str(entry.value).lower()}, which is not text.", "Put the name in quotes.")
    name = _text(entry)
    if not 1 <= len(name) <= _LONGEST_NAME:
        raise entry.fault(f"a node's name has 1 to {_LONGEST_NAME} characters, not {len(name)}.")
    first = nodes.setdefault(_folded(name), entry)
    if (known := _text(first)) != name:
        cause = f"{name} differs from {known}, at {first.where}, only in its letter case or spaces."
        raise entry.fault(cause, "Spell them alike if they are one node, and give them other names if they are two.")
    return name


def _cable(entry: YamlEntry, types: Mapping[str, Cable]) -> Cable:
    if not isinstance(entry.value, dict):
        try:
            return types[entry.value if entry.value in list(types) else entry.one_of(types, "cable")]
        except InputError as error:
            hint = error.hint or "Give a cable's name, its r, l, g and c for each metre, or its shape."
            raise entry.fault(error.cause, hint) from None
    if any(key.casefold() in ("shape", "radius", "area_mm2", "spacing", "gap") for key in entry.value):
        return _by_geometry(entry)
    fields = Fields(entry, "r", "l", "g", "c", "skin", "loss_tangent")
    return Cable(
        fields.get("r", OhmsPerMetre, 0.0),
        fields["l"].parsed(HenriesPerMetre),
        fields.get("g", SiemensPerMetre, 0.0),
        fields["c"].parsed(FaradsPerMetre),
        fields.get("skin", _Skin, 0.0),
        fields.get("loss_tangent", _Tangent, 0.0),
    )


def _by_geometry(entry: YamlEntry) -> Cable:
    common = ("shape", "radius", "permittivity", "loss_tangent", "metal")
    shape = Fields(entry, *common, *(key for keys in _SHAPES.values() for key in keys))["shape"].one_of(
        _SHAPES, "shape"
    )
    fields = Fields(replace(entry, name=f"a {shape} cable"), *common, *_SHAPES[shape])
    metal = fields["metal"].one_of(cables.METALS, "metal") if "metal" in fields else "copper"
    materials = fields["permittivity"].parsed(_Permittivity), fields.get("loss_tangent", _Tangent, 0.0)
    if shape == "sector":
        radius, gap = fields["radius"].parsed(_Radius), fields["gap"].parsed(_Radius)
        return cables.sector(radius, gap, *materials, cables.METALS[metal])
    size = fields.one("radius", "area_mm2")
    radius = size.parsed(_Radius) if size.name == "radius" else math.sqrt(size.parsed(_Area) / math.pi) * 1e-3
    spacing = fields["spacing"].parsed(_Width)
    if spacing <= 2 * radius:
        cause = f"wires {2e3 * radius:.3g} mm thick cannot have their centres {1e3 * spacing:.3g} mm apart."
        raise fields["spacing"].fault(cause, "spacing is from centre to centre.")
    if spacing > 0.5 and materials[0] > 1.5:
        cause = f"the wires would be {spacing:g} m apart, in an insulator that fills that space."
        raise fields["spacing"].fault(cause, f"A plain number is in metres. Did you mean {spacing:g} mm?")
    return cables.twin(radius, spacing, *materials, cables.METALS[metal])
