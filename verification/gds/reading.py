"""Reading a layout file: GDS, gzipped GDS or OASIS."""

import gzip
import zlib
from fractions import Fraction
from pathlib import Path

import klayout.db as kdb

from pdk_cells.common.errors import InputError
from pdk_cells.common.spelling import suggestion
from pdk_cells.sky130.layers import LAYERS, Layer
from verification.gds.added_shapes import move_onto_drawn_layers

MAX_BYTES = 1 << 30
MAX_NESTING = 64
#: Shapes and instances, counted as if the layout were flat.
MAX_FLAT_SHAPES = 500_000_000
#: Twice a reticle field.
MAX_SIDE_MM = 66
_GDS, _OASIS, _GZIP = b"\x00\x06\x00\x02", b"%SEMI-OASIS", b"\x1f\x8b"


def read_layout(path: str | Path, top: str | None = None) -> tuple[kdb.Layout, kdb.Cell]:
    """A layout in units of 1 nm and its top cell. A file that can't serve raises `InputError`.

    Fill and the shapes of mask layers come on the drawn layers.
    """
    path, layout = Path(path), kdb.Layout()
    try:
        layout.read_bytes(file_contents(path))
        names = [cell.name for cell in layout.top_cells() if not cell.name.startswith("$$$")]
    except RuntimeError as error:
        cause = str(error).split(" in Layout.")[0]
        if "end-of-file" in cause.lower() or "end of file" in cause.lower():
            raise InputError(f"{path} is cut off before its end") from None
        if "recursive" in cause.lower() or "topological" in cause.lower():
            raise InputError(f"{path} is recursive: a cell contains itself") from None
        raise InputError(f"{path} is damaged: {cause}") from None
    cell = _top_cell(layout, names, top, path)
    _check_hierarchy(layout, cell, path)
    if max(cell.dbbox().width(), cell.dbbox().height()) > MAX_SIDE_MM * 1000:
        raise InputError(f"{cell.name} in {path} is wider than the limit of {MAX_SIDE_MM} mm")
    move_onto_drawn_layers(cell)
    if not any(at.shape().area() for layer in _DRAWN for at in shapes_on(cell, layer).each()):
        raise InputError(f"the cell {cell.name} in {path} has nothing on any SKY130 layer")
    if abs(layout.dbu - 0.001) > 1e-9:
        _check_units(layout, path)
        layout.transform(kdb.ICplxTrans(layout.dbu / 0.001))
        layout.dbu = 0.001
    return layout, cell


#: The layers that become masks, as opposed to markers.
_DRAWN = [
    layer
    for name, layer in LAYERS.items()
    if name not in ("boundary", "npn", "pnp", "vhvi", "uhvi") and "." not in name
]


def shapes_on(cell: kdb.Cell, layer: Layer) -> kdb.RecursiveShapeIterator:
    """The polygons on a layer, in a cell and all below it."""
    shapes = cell.begin_shapes_rec(cell.layout().layer(*layer))
    shapes.shape_flags = kdb.Shapes.SRegions
    return shapes


def microns(box: kdb.Box) -> tuple[float, float, float, float]:
    """A box's left, bottom, right and top in micrometres."""
    return box.left / 1000, box.bottom / 1000, box.right / 1000, box.top / 1000


def file_contents(path: Path) -> bytes:
    """A layout file's bytes, unzipped."""
    try:
        with path.open("rb") as file:
            zipped = file.read(2) == _GZIP
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path} is larger than the limit of {MAX_BYTES >> 20} MB")
        with gzip.open(path) if zipped else path.open("rb") as stream:
            data = stream.read(len(_OASIS))
            if not data:
                raise InputError(f"{path} is empty")
            if data.startswith(b"version htt"):
                raise InputError(f"{path} is a Git LFS pointer, not a layout; run `git lfs pull`")
            if not data.startswith((_GDS, _OASIS)):
                raise InputError(f"{path} is not a GDS or OASIS file")
            chunks, size = [data], len(data)
            while chunk := stream.read(1 << 24):
                chunks.append(chunk)
                if (size := size + len(chunk)) > MAX_BYTES:
                    raise InputError(f"{path} unpacks to over the limit of {MAX_BYTES >> 20} MB")
    except EOFError:
        raise InputError(f"{path} is cut off before its end") from None
    except (OSError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path} can't be read: {cause}") from None
    return b"".join(chunks)


def _top_cell(layout: kdb.Layout, tops: list[str], wanted: str | None, path: Path) -> kdb.Cell:
    if wanted is not None:
        if not layout.has_cell(wanted):
            names = [cell.name for cell in layout.each_cell()]
            hint = suggestion(wanted, names, f"its top is {', '.join(tops[:8])}")
            raise InputError(f"{path} has no cell named {wanted}{hint}")
        return layout.cell(wanted)
    if not tops:
        raise InputError(f"{path} holds no cells")
    if len(tops) > 1:
        listed = ", ".join(sorted(tops)[:8])
        raise InputError(f"{path} has several top cells ({listed}); choose one with --top")
    return layout.cell(tops[0])


def _check_units(layout: kdb.Layout, path: Path) -> None:
    """Rounding a finer unit to 1 nm must not move anything, or it would hide off-grid shapes."""
    steps = Fraction(layout.dbu * 1000).limit_denominator(10_000).denominator
    if steps < 2:
        return
    for cell in layout.each_cell():
        shapes = (kdb.Region(cell.shapes(layout.layer(*layer))) for layer in _DRAWN)
        places = (instance.trans.disp for instance in cell.each_inst())
        if any(not region.grid_check(steps, steps).is_empty() for region in shapes) or any(
            place.x % steps or place.y % steps for place in places
        ):
            raise InputError(f"{cell.name} in {path} has corners between whole nanometres")


def _check_hierarchy(layout: kdb.Layout, top: kdb.Cell, path: Path) -> None:
    used = {top.cell_index(), *top.called_cells()}
    counts: dict[int, int] = {}
    depths: dict[int, int] = {}
    for index in (i for i in layout.each_cell_bottom_up() if i in used):
        cell = layout.cell(index)
        if cell.is_ghost_cell():
            raise InputError(f"{path} uses the cell {cell.name}, which is missing from it")
        children = [(instance.cell_index, instance.size()) for instance in cell.each_inst()]
        own = sum(cell.shapes(layer).size() for layer in layout.layer_indexes())
        counts[index] = own + sum(n * (1 + counts[child]) for child, n in children)
        depths[index] = 1 + max((depths[child] for child, _ in children), default=0)
        if depths[index] > MAX_NESTING:
            raise InputError(f"{path} nests cells deeper than the limit of {MAX_NESTING}")
        if counts[index] > MAX_FLAT_SHAPES:
            raise InputError(f"{path} holds more than the limit of {MAX_FLAT_SHAPES:,} shapes")
