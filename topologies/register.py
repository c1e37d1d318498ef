"""The trim register as its user sees it: named fields, and the word of bits that sets them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pdk_cells.common.errors import InputError
from pdk_cells.common.spelling import unknown

#: The logic pins of a standalone channel.
SETTLE, SCLK, SDI, SLOAD, SDO = "settle", "sclk", "sdi", "sload", "sdo"


@dataclass(frozen=True)
class TrimField:
    """One setting. Its value is a whole number from 0 to `most`."""

    name: str
    width: int
    default: int
    meaning: str
    #: On a chip of several channels: what the names of its nets begin with.
    nets: str = ""
    #: For a trim of the input: the codes to step back from the last that the lab's test keeps.
    margin: int = 0

    @property
    def most(self) -> int:
        """The highest code."""
        return 2**self.width - 1

    @property
    def stem(self) -> str:
        """What the names of its nets begin with."""
        return self.nets or f"trim_{self.name}"

    def net(self, bit: int, *, inverted: bool = False) -> str:
        """The net that carries one of its bits, of which bit 0 is the least."""
        return f"{self.stem}{bit}" + ("_b" if inverted else "")

    def in_use(self, *, inverted: bool = False) -> str:
        """The net, where a circuit has one, that is high unless the code is 0."""
        return f"{self.stem}_on" + ("_b" if inverted else "")


@dataclass(frozen=True)
class Register:
    """Fields in the order in which they are shifted in, each with its highest bit first."""

    fields: tuple[TrimField, ...]

    def __getitem__(self, name: str) -> TrimField:
        by_name = {field.name: field for field in self.fields}
        if name not in by_name:
            raise unknown("trim setting", name, by_name)
        return by_name[name]

    @property
    def places(self) -> Iterator[tuple[TrimField, int]]:
        """The field and the bit at each place of the word."""
        return ((field, bit) for field in self.fields for bit in reversed(range(field.width)))

    def bits(self, **settings: int) -> list[int]:
        """The word, in the order to send it. A field that is not named has its default.

        On a chip, `bias_3` is a field of channel 3, and `bias` sets that of every other channel.
        """
        kinds = {field.name: field.name.rpartition("_")[0] for field in self.fields}
        common = {name: settings[kind] for name, kind in kinds.items() if kind in settings}
        settings = common | {k: code for k, code in settings.items() if k not in kinds.values()}
        for name, code in settings.items():
            if type(code) is not int or not 0 <= code <= self[name].most:
                raise InputError(
                    f"{name} = {code!r}: must be a whole number from 0 to {self[name].most}"
                )
        return [settings.get(field.name, field.default) >> bit & 1 for field, bit in self.places]

    def settings(self, bits: Sequence[int]) -> dict[str, int]:
        """The inverse of `bits`, for a word that has been read back."""
        places = list(self.places)
        if len(bits) != len(places) or not set(bits) <= {0, 1}:
            raise InputError(f"a word is {len(places)} bits, each 0 or 1")
        codes = dict.fromkeys((field.name for field in self.fields), 0)
        for (field, bit), value in zip(places, bits, strict=True):
            codes[field.name] |= value << bit
        return codes

    def levels(self, **settings: int) -> dict[str, int]:
        """The logic level of each net that holds a setting."""
        word, found = self.bits(**settings), {}
        for inverted in (False, True):
            for (field, bit), value in zip(self.places, word, strict=True):
                found[field.net(bit, inverted=inverted)] = value ^ inverted
            for name, code in self.settings(word).items():
                found[self[name].in_use(inverted=inverted)] = int(bool(code) ^ inverted)
        return found
