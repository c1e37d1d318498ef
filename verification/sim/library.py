"""The foundry's model files, read only as far as a netlist needs them."""

import hashlib
import math
import os
import random
import re
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from pdk_cells.common.errors import ToolError
from pdk_cells.sky130.model_names import PREFIX
from pdk_cells.sky130.paths import combined_models, foundry_data
from topologies.conditions import LEVELS, parts_of
from verification.sim.expressions import Scope
from verification.spice.statements import Statement, logical_lines

#: The junction from an n-well to the substrate, which the continuous library leaves out.
WELL_DIODE = PREFIX + "model__parasitic__diode_ps2nw"

_FILES = ("global", "fet", "bjt", "diodes", "resistors", "capacitors")
_FET_CORNERS = ("tt", "ff", "ss", "sf", "fs")
_CORNERS = [f"fet_{corner}" for corner in _FET_CORNERS]
_CORNERS += [f"{part}_{level}" for part in ("res", "cap") for level in ("nom", "low", "high")]
_INCLUDE = re.compile(r"""\n[ \t]*\.inc(?:lude)?[ \t]+("[^"\n]+"|'[^'\n]+'|\S+).*""", re.I)


@dataclass
class ModelScope:
    """A subcircuit, or the top level of the library."""

    ports: tuple[str, ...] = ()
    formulas: dict[str, str] = field(default_factory=dict)
    models: dict[str, list[Statement]] = field(default_factory=dict)
    instances: list[Statement] = field(default_factory=list)

    @classmethod
    def of(cls, text: str) -> "ModelScope":
        """Parse SPICE text in lower case."""
        block = cls()
        for _, line in logical_lines(text):
            statement = Statement.of(line)
            match statement.words:
                case (".subckt", _, *ports):
                    block.ports = tuple(ports)
                    block.formulas |= statement.formulas
                case (".param",):
                    block.formulas |= statement.formulas
                case (".model", name, *_):
                    block.models.setdefault(name.split(".")[0], []).append(statement)
                case (name, *_) if not name.startswith("."):
                    block.instances.append(statement)
        return block


class _Files:
    """The one way in which model files are read, so that the digest can miss none of them."""

    def __init__(self) -> None:
        self.hash = hashlib.sha256()
        self._seen: dict[Path, tuple[int, int] | None] = {}

    def read(self, path: Path, parents: tuple[Path, ...] = ()) -> str:
        """A file with those that it includes, in lower case and without comment lines."""
        if path.resolve() in parents:
            raise ToolError(f"the foundry models include {path} within itself")
        self._seen[path] = _last_change(path)
        try:
            data = path.read_bytes()
        except OSError as error:
            raise ToolError(f"can't read the foundry models: {path}: {error.strerror}") from None
        self.hash.update(hashlib.sha256(data).digest())
        text = data.decode(errors="replace").replace("\r", "")
        pieces = _INCLUDE.split(re.sub(r"\n(?:\*.*|[ \t]*)(?=\n)", "", f"\n{text}\n"))
        return "".join(
            self.read(
                path.parent / os.path.expandvars(piece.strip("'\"")), (*parents, path.resolve())
            )
            if i % 2
            else piece.lower()
            for i, piece in enumerate(pieces)
        )

    def changed(self) -> bool:
        """Whether a file has been written to since it was read."""
        return any(_last_change(path) != then for path, then in self._seen.items())


def _last_change(path: Path) -> tuple[int, int] | None:
    try:
        found = path.stat()
    except OSError:
        return None
    return found.st_mtime_ns, found.st_size


class ModelLibrary:
    """The `continuous` library of one folder of combined models."""

    def __init__(self, folder: Path) -> None:
        self._files = files = _Files()
        own, old = folder / "continuous", foundry_data() / "sky130_fd_pr" / "models"
        paths = [own / f"models_{name}.spice" for name in _FILES]
        paths += folder.glob(f"rescap/{PREFIX}model__res.model.spice")
        paths.append(old / "parasitics" / f"{WELL_DIODE}.model.spice")
        self._subcircuits: dict[str, str] = {}
        outside = []
        for piece in re.split(r"\n\.ends.*", "\n".join(map(files.read, paths))):
            top, found, body = piece.partition("\n.subckt")
            outside.append(top)
            if found:
                self._subcircuits[body.split(None, 1)[0]] = ".subckt" + body
        self.top = ModelScope.of("\n".join(outside))
        self._blocks: dict[str, ModelScope] = {}
        self._corners = {name: files.read(own / f"parameters_{name}.spice") for name in _CORNERS}
        for fet in _FET_CORNERS:
            self._corners[f"well_{fet}"] = files.read(old / "corners" / fet / "nonfet.spice")
        #: Changes whenever a file does that a model is read from.
        self.digest = files.hash.hexdigest()

    def subcircuit(self, name: str) -> ModelScope | None:
        """The device of this full name, if there is one."""
        if name not in self._blocks and name in self._subcircuits:
            self._blocks[name] = ModelScope.of(self._subcircuits[name])
        return self._blocks.get(name)

    def process(self, corner: str, seed: int | None, mismatch: bool, celsius: float) -> Scope:
        """The process parameters at a corner or, given a seed, of one random wafer about it."""
        fet, passives = parts_of(corner)
        resistors, capacitors = map(LEVELS.get, passives) if passives else ("nom", "nom")
        formulas = dict(self.top.formulas)
        wells = self._parameters(f"well_{fet}")
        formulas |= {name: text for name, text in wells.items() if name.startswith(WELL_DIODE)}
        varied = self._parameters(f"fet_{fet}")
        varied = varied | self._parameters(f"res_{resistors}")
        varied = varied | self._parameters(f"cap_{capacitors}")
        scope = _switched(formulas | varied, mismatch, celsius)
        if seed is not None:
            scope.update(self._wafer({name: scope[name] for name in varied}, varied, seed))
        return scope

    def _parameters(self, name: str) -> dict[str, str]:
        return _formulas(self._corners[name])

    def _wafer(
        self, centre: dict[str, float], formulas: dict[str, str], seed: int
    ) -> dict[str, float]:
        """One draw of the process.

        The library's own `mc` section moves no threshold, mobility or oxide, and its relative
        spreads multiply a mean of zero. So a stated spread is applied to the parameter's value,
        and a parameter with none moves along the ss-ff and sf-fs axes, the corners lying at 3σ.
        """
        draw = random.Random(f"process {seed}")
        typical = _switched(self._parameters("fet_tt"))
        axes = []
        for ends in (("ss", "ff"), ("sf", "fs")):
            z = draw.gauss()
            axes.append((abs(z) / 3, _switched(self._parameters(f"fet_{ends[z > 0]}"))))
        wafer = {}
        for name, value in centre.items():
            spread = re.search(r"(exp\()?(a?)gauss\(0,([^,]+),1\)", formulas[name])
            if spread:
                step = float(spread[3]) * draw.gauss()
                relative = math.exp(step) if spread[1] else 1 + step
                value = value + step if spread[2] and not spread[1] else value * relative
            elif name in typical.formulas:
                value += sum(reach * (end[name] - typical[name]) for reach, end in axes)
            wafer[name] = value
        return wafer


def library() -> ModelLibrary:
    """The models in use: the user's `PDK_ROOT`, or else the `sky130` package's."""
    if _library(folder := combined_models())._files.changed():
        _library.cache_clear()
    return _library(folder)


@lru_cache(maxsize=2)
def _library(folder: Path) -> ModelLibrary:
    return ModelLibrary(folder)


def _switched(formulas: dict[str, str], mismatch: bool = False, celsius: float = 27) -> Scope:
    scope = Scope(formulas)
    scope.update(corner_factor=1, process_mc_factor=1, mismatch_factor=1, mc_pr_switch=0)
    scope.update(mc_mm_switch=float(mismatch), temper=celsius)
    return scope


@lru_cache(maxsize=32)
def _formulas(text: str) -> dict[str, str]:
    return ModelScope.of(text).formulas
