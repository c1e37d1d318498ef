"""Which masks make which device, and which conductors touch."""

from functools import partial

import klayout.db as kdb

from pdk_cells.sky130.devices import DEVICES, model_for
from pdk_cells.sky130.layers import CUTS, METALS
from pdk_cells.sky130.traits import Kind, Oxide, Polarity, Threshold
from verification.extract.extractors import OneSided, Plate, Strip
from verification.gds.masks import Masks, Region

#: Marks of devices that are not recognised.
_FOREIGN = ("hvtr", "tunm", "vhvi", "uhvi", "areaid.extended_drain", "areaid.core")
SUBSTRATE = "substrate"
#: A well is no wire, so a tap is extracted as a device between its wire and its well.
TAP = "tap"
#: Begins KLayout's class for a junction that no marker makes a device.
UNMARKED = "unmarked "
#: Begins its class for a MOSFET that has a junction on one side alone.
ONE_SIDED = "one-sided "

_Layers = dict[str, kdb.ShapeCollection]


class Recogniser:
    """Sets up KLayout's netlister for SKY130. `conductors` are the layers that nets are made of.

    A resistor that lies over a well's edge has its body outside the n-well, or `in_nwell`.
    """

    def __init__(
        self,
        netlister: kdb.LayoutToNetlist,
        masks: Masks,
        well_labels: Region,
        in_nwell: bool = False,
    ) -> None:
        self.netlister, self.masks, self.in_nwell = netlister, masks, in_nwell
        #: Whether any resistor does lie so.
        self.straddles = False
        m = masks
        self.resistor = m["poly"] & (m["poly.res"] | m["poly.short"])
        cut = m["poly"] | m["diff.res"]
        self.varactor = m["poly"] & m["ntap"]
        self.conductors: dict[str, Region] = {
            **{name: m[name] for name in ("nwell", "dnwell", "pwell", "ptap", "capm", "cap2m")},
            SUBSTRATE: (m["active"] | self.resistor | well_labels) - m["nwell"] - m["pwell"],
            "nsd": m["ndiff"] - cut,
            "psd": m["pdiff"] - cut,
            "ntap": m["ntap"] - m["poly"],
            "poly": m["poly"] - self.resistor,
            "licon": m["licon"],
            **{n: m[n] - m[f"{n}.res"] if m.drawn(f"{n}.res") else m[n] for n in METALS},
            **{name: m[name] for name in CUTS[:3]},
        }
        for via, plate in (("via3", "capm"), ("via4", "cap2m")):
            self.conductors[via] = m[via] - m[plate]
            self.conductors[f"{plate}.via"] = m[via] & m[plate]
        for name, region in self.conductors.items():
            netlister.register(region, name)
        #: Terminals that lie in whichever well is under them, and in the substrate below the wells.
        self.body, self.below = netlister.make_layer("body"), netlister.make_layer("below")
        #: Shapes that are some device, but none that is known.
        self.unknown = m["pwell.res"].dup()

    def run(self) -> None:
        """Find the devices and declare the connections."""
        self._fets()
        self._resistors()
        self._plates()
        c, netlister = self.conductors, self.netlister
        for tap in ("ntap", "ptap"):
            self._plate(TAP, c[tap], c[tap], self.body)
        for region in (*c.values(), self.body, self.below):
            netlister.connect(region)
        pairs = [("licon", name) for name in ("nsd", "psd", "ntap", "ptap", "poly", "li1")]
        pairs += [(cut, METALS[i + side]) for i, cut in enumerate(CUTS) for side in (0, 1)]
        pairs += [("capm.via", "capm"), ("capm.via", "met4"), ("cap2m.via", "cap2m")]
        pairs += [("cap2m.via", "met5"), ("nwell", "dnwell")]
        for a, b in pairs:
            netlister.connect(c[a], c[b])
        for well in ("nwell", "pwell", SUBSTRATE):
            netlister.connect(self.body, c[well])
        for region in (c[SUBSTRATE], self.below):
            netlister.connect_global(region, SUBSTRATE)

    def _split(self, shapes: Region, *marks: tuple[str, str], rest: str) -> dict[str, Region]:
        """Shapes by model: those under each mark in turn, and then all the others."""
        found = {}
        for mark, model in marks:
            if self.masks.drawn(mark):
                found[model], shapes = shapes.split_overlapping(self.masks[mark])
        return found | {rest: shapes}

    def _fets(self) -> None:
        m, c = self.masks, self.conductors
        gates = m["gate"] - self.varactor
        for mark in ("npn", "pnp"):
            gates = gates.not_interacting(m[mark]) if m.drawn(mark) else gates
        known = gates
        for mark in filter(m.drawn, _FOREIGN):
            known = known.not_interacting(m[mark])
        n = self._split(
            known.inside(m["ndiff"]), ("hvi", "thick"), ("lvtn", "nfet_01v8_lvt"), rest="nfet_01v8"
        )
        p = self._split(
            known.inside(m["pdiff"]),
            ("hvi", "thick"),
            ("lvtn", "pfet_01v8_lvt"),
            ("hvtp", "pfet_01v8_hvt"),
            rest="pfet_01v8",
        )
        if "thick" in n:
            native = ("areaid.lvnative", "nfet_03v3_nvt"), ("lvtn", "nfet_05v0_nvt")
            esd = ("areaid.esd", "esd_nfet_g5v0d10v5")
            n |= self._split(n.pop("thick"), *native, esd, rest="nfet_g5v0d10v5")
            esd = ("areaid.esd", "esd_pfet_g5v0d10v5")
            p |= self._split(p.pop("thick"), esd, rest="pfet_g5v0d10v5")
        for models, junctions in ((n, c["nsd"]), (p, c["psd"])):
            for model, shapes in models.items():
                gates = gates - shapes
                if not shapes.is_empty():
                    self._fets_of(model, shapes, junctions)
        self.unknown += gates

    def _fets_of(self, model: str, gates: Region, junctions: Region) -> None:
        layers: _Layers = {"SD": junctions, "P": self.conductors["poly"], "W": self.body}
        if not (lone := gates.interacting(junctions, 1, 1)).is_empty():
            self.netlister.extract_devices(OneSided(ONE_SIDED + model), layers | {"G": lone})
            gates = gates - lone
        usual = kdb.DeviceExtractorMOS4Transistor(model)
        self.netlister.extract_devices(usual, layers | {"G": gates})

    def _resistors(self) -> None:
        m, c = self.masks, self.conductors
        marks = ("urpm", "res_xhigh_po"), ("rpm", "res_high_po")
        split = self._split(self.resistor, *marks, rest="res_generic_po")
        bodies = [(model, shapes, "poly") for model, shapes in split.items()]
        for polarity in Polarity if m.drawn("diff.res") else ():
            thin, thick = (model_for(Kind.RESISTOR, polarity, oxide) for oxide in Oxide)
            split = self._split(m[f"{polarity}diff"] & m["diff.res"], ("hvi", thick), rest=thin)
            bodies += [(name, shapes, f"{polarity}sd") for name, shapes in split.items()]
        for metal in METALS:
            if m.drawn(f"{metal}.res"):
                model = model_for(Kind.RESISTOR, layer=metal)
                bodies.append((model, m[metal] & m[f"{metal}.res"], metal))
        for model, shapes, ends in bodies:
            if not shapes.is_empty():
                has_body = DEVICES[model].terminals == 3
                layers: _Layers = {"shape": shapes, "ends": c[ends], "body": self.body}
                layers["foot"] = self._foot(shapes) if has_body else shapes
                self.netlister.extract_devices(Strip(model, has_body), layers)

    def _foot(self, bodies: Region) -> Region:
        """The parts of some resistors that lie in one well each."""
        nwell = self.masks["nwell"]
        over_edge = bodies.interacting(nwell).not_inside(nwell)
        if over_edge.is_empty():
            return bodies
        self.straddles = True
        part = over_edge & nwell if self.in_nwell else over_edge - nwell
        return (bodies - over_edge) | part.sized(-1)

    def _plates(self) -> None:
        m, c = self.masks, self.conductors
        for model, plate, metal in (
            ("cap_mim_m3_1", "capm", "met3"),
            ("cap_mim_m3_2", "cap2m", "met4"),
        ):
            self._plate(model, m[plate] & m[metal], c[plate], c[metal])
            self.unknown += m[plate].not_interacting(m[metal])
        varactors = self._split(
            self.varactor, ("hvi", "thick"), ("hvtp", "cap_var_hvt"), rest="cap_var_lvt"
        )
        self.unknown += varactors.pop("thick", Region())
        for model, shapes in varactors.items():
            self._plate(model, shapes, c["poly"], self.body, self.below)
        if m.drawn("areaid.diode"):
            self._diodes("", *(c[name] & m["areaid.diode"] for name in ("nsd", "psd")))
        bare = [c[name].not_interacting(m["gate"]) for name in ("nsd", "psd")]
        for mark in filter(m.drawn, ("diff.res", "areaid.diode", "pnp", "npn")):
            bare = [shapes.not_interacting(m[mark]) for shapes in bare]
        self._diodes(UNMARKED, *bare)
        if m.drawn("pnp"):
            self._plate("pnp_05v5", c["psd"] & m["pnp"], self.below, self.body, c["psd"])
        if m.drawn("npn"):
            emitters = (c["nsd"] & m["npn"] & m["dnwell"]).with_holes(0, False)
            self.unknown += m["npn"].not_interacting(emitters)
            for model, shapes in self._split(
                emitters, ("hvi", "npn_11v0"), rest="npn_05v5"
            ).items():
                self._plate(model, shapes, c["dnwell"], self.body, c["nsd"], self.below)

    def _diodes(self, prefix: str, n: Region, p: Region) -> None:
        c = self.conductors
        n_diode, p_diode = (partial(model_for, Kind.DIODE, polarity) for polarity in Polarity)
        models = self._split(n, ("hvi", "thick"), ("lvtn", n_diode(Threshold.LOW)), rest=n_diode())
        if "thick" in models:
            native, thick = n_diode(Threshold.NATIVE), n_diode(Oxide.THICK, Threshold.STANDARD)
            models |= self._split(models.pop("thick"), ("lvtn", native), rest=thick)
        for model, shapes in models.items():
            self._plate(prefix + model, shapes, self.body, c["nsd"])
        marks = (
            ("hvi", p_diode(Oxide.THICK)),
            ("lvtn", p_diode(Threshold.LOW)),
            ("hvtp", p_diode(Threshold.HIGH)),
        )
        for model, shapes in self._split(p, *marks, rest=p_diode()).items():
            self._plate(prefix + model, shapes, c["psd"], self.body)

    def _plate(self, model: str, shapes: Region, *terminals: Region) -> None:
        if not shapes.is_empty():
            layers: _Layers = {f"t{i}": layer for i, layer in enumerate(terminals)}
            layers["shape"] = shapes
            self.netlister.extract_devices(Plate(model, len(terminals)), layers)
