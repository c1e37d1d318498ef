"""The forms that an amplifier is built in. Each says what it adds to the circuit and the limits.

`flows.pipeline.forms` has the steps that each is checked by.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from flows.design.changes import DROPPED, Ends, merged
from pdk_cells.common.errors import InputError
from pdk_cells.common.params import Params
from topologies.chip.array import array_of
from topologies.chip.pads import protected
from topologies.circuit import Circuit
from topologies.figures import Limit, figure
from topologies.forms import behind_esd, channel_circuit, channel_loops, channel_of, chip_circuit
from topologies.preset import Preset
from verification.benches.catalogue import applicable, channel_benches, gives, usually_swept

#: The conditions that a form may set.
FORM_CONDITIONS = ("load_f", "stray_f", "loops", "benches", "sweep_benches")
#: The keys of a design file that choose the form, each with its value if it is left out.
FORM_KEYS: Mapping[str, Any] = {
    "channels": 1,
    "columns": None,
    "pitch_um": None,
    "pads": False,
    "esd": False,
    "standalone": False,
}
#: What a channel drives, F.
_LOAD_F = 20e-12
_BETWEEN_CHANNELS = {"crosstalk_db": Limit(high=-80)}


@dataclass(frozen=True)
class Form:
    """The amplifier as its preset builds it, with its bias and its reference on pins."""

    #: Whether its pins get ESD protection, and whether bond pads too.
    esd: bool = False
    pads: bool = False

    def keys(self) -> dict[str, Any]:
        """The keys of a design file that choose this form."""
        return {**FORM_KEYS, **asdict(self)}

    def bare(self) -> "Form":
        """The form of one of its amplifiers, with no protection on its pins."""
        return Form()

    def amplifier(self, preset: Preset[Any], params: Params) -> Circuit:
        """What is built of the preset's own code, for one electrode."""
        return preset.build(params)

    def circuit(self, amplifier: Circuit, preset: Preset[Any], params: Params) -> Circuit:
        """What the benches are run on."""
        return protected(amplifier, pads=self.pads) if self.esd or self.pads else amplifier

    def whole(self, circuit: Circuit) -> Circuit:
        """What is laid out."""
        return circuit

    def tested(self, preset: Preset[Any]) -> Preset[Any]:
        """The preset with the conditions and the limits that it has in this form."""
        return preset

    def meant(self, limits: Mapping[str, Ends]) -> Mapping[str, Ends]:
        """A user's limits under the names that their figures have here. The core is the whole."""
        of_the_core = {base.name: limits[key] for key in limits if (base := figure(key).base)}
        return merged({key: limits[key] for key in limits if not figure(key).base}, of_the_core)


@dataclass(frozen=True)
class ArrayForm(Form):
    """Many copies of the amplifier, which share their bias and their supplies."""

    channels: int = 2
    columns: int | None = None
    pitch_um: tuple[float, float] | None = None

    def whole(self, circuit: Circuit) -> Circuit:
        return array_of(circuit, self.channels, self.columns, self.pitch_um)

    def tested(self, preset: Preset[Any]) -> Preset[Any]:
        return replace(preset, limits={**preset.limits, **_between_channels(preset)})


@dataclass(frozen=True)
class ChannelForm(Form):
    """A channel that needs only a supply. The preset's limits on its cost are then the core's."""

    def keys(self) -> dict[str, Any]:
        return super().keys() | {"standalone": True}

    def bare(self) -> Form:
        return ChannelForm()

    def amplifier(self, preset: Preset[Any], params: Params) -> Circuit:
        return channel_circuit(behind_esd(preset) if self._is_protected else preset, params)

    def tested(self, preset: Preset[Any]) -> Preset[Any]:
        channel, core = channel_of(preset), preset.build(preset.params)
        loops, own = (
            channel_loops(preset, preset.params, preset.conditions.loops),
            channel_benches(core),
        )
        conditions = preset.conditions.replace(load_f=_LOAD_F, stray_f=channel.stray_f, loops=loops)
        if (benches := conditions.benches) is not None:
            ungiven = [key for key in channel.limits if not gives((*benches, *own), key, core)]
            needed = [b for b in applicable(core) if any(gives([b], key, core) for key in ungiven)]
            conditions = conditions.replace(benches=(*benches, *own, *needed))
        if (swept := conditions.sweep_benches) is not None:
            conditions = conditions.replace(sweep_benches=(*swept, *usually_swept(own, core)))
        away = {key: limit for key, limit in preset.limits_away.items() if not figure(key).of_core}
        instead = channel.protected_limits if self._is_protected else {}
        return replace(
            preset,
            conditions=conditions,
            limits=_replaced({**_of_the_core(preset.limits), **channel.limits}, instead),
            corner_limits=_replaced({**away, **channel.corner_limits}, instead),
            paper=_of_the_core(preset.paper),
        )

    def meant(self, limits: Mapping[str, Ends]) -> Mapping[str, Ends]:
        """A limit that the user drops does not come back as the core's."""
        twins = (figure(key).of_core for key, ends in limits.items() if ends == DROPPED)
        return {**{twin.name: DROPPED for twin in twins if twin}, **limits}

    @property
    def _is_protected(self) -> bool:
        return self.esd or self.pads


@dataclass(frozen=True)
class ChipForm(ChannelForm):
    """Channels that share a bias, a serial chain and a multiplexer, behind protected pins."""

    channels: int = 2

    def circuit(self, amplifier: Circuit, preset: Preset[Any], params: Params) -> Circuit:
        chip = chip_circuit(preset, params, amplifier.name, self.channels)
        return super().circuit(chip, preset, params)

    def tested(self, preset: Preset[Any]) -> Preset[Any]:
        channel = super().tested(preset)
        return replace(channel, limits={**channel.limits, **_between_channels(channel)})

    @property
    def _is_protected(self) -> bool:
        return True


def form_of(
    channels: int,
    columns: int | None,
    pitch_um: tuple[float, float] | None,
    pads: bool,
    esd: bool,
    standalone: bool,
) -> Form:
    """The form that the keys of a design file choose."""
    if channels > 1 and not standalone:
        if pads or esd:
            raise InputError(
                "pads and esd are for a single channel, or for a chip with standalone = true"
            )
        return ArrayForm(channels=channels, columns=columns, pitch_um=pitch_um)
    if columns or pitch_um:
        raise InputError(
            "a standalone chip places its channels by itself; leave out columns and pitch_um"
            if channels > 1
            else "columns and pitch_um arrange an array; set channels too"
        )
    if channels > 1:
        return ChipForm(esd, pads, channels)
    return ChannelForm(esd, pads) if standalone else Form(esd, pads)


def _between_channels(preset: Preset[Any]) -> dict[str, Limit]:
    if preset.conditions.open_loop:
        raise InputError(f"{preset.name} is an open-loop OTA, which can't be a channel by itself")
    return {key: preset.limits.get(key, limit) for key, limit in _BETWEEN_CHANNELS.items()}


def _of_the_core(limits: Mapping[str, Limit]) -> dict[str, Limit]:
    return {(figure(key).of_core or figure(key)).name: limit for key, limit in limits.items()}


def _replaced(limits: Mapping[str, Limit], instead: Mapping[str, Limit]) -> dict[str, Limit]:
    chosen = {key: instead.get(key, limit) for key, limit in limits.items()}
    return {key: limit for key, limit in chosen.items() if limit != Limit()}
