"""Where and how hard an amplifier is tested."""

from pydantic import Field

from pdk_cells.params import Params


class Conditions(Params):
    """The settings that the shared benches need for one amplifier."""

    temperature_c: float = Field(27, ge=-40, le=125, description="Nominal temperature, °C")
    gain_hz: float = Field(1e3, gt=0, description="Frequency of the mid-band gain, Hz")
    zin_hz: float = Field(1e3, gt=0, description="Frequency of the input impedance, Hz")
    noise_band_hz: tuple[float, float] | None = Field(
        None, description="Band of the integrated noise, Hz; the amplifier's own if not given"
    )
    thd_vpp: float = Field(10e-3, gt=0, description="Input swing of the distortion test, V p-p")
    load_f: float = Field(0, ge=0, description="Capacitance on each output, F")
