import pytest

from verification.drc import run_drc

FAULTS = {
    "metal": "met1.1 met1.2 met1.6 via.4a x.1b",
    "notap": "LU.2",
    "endcap": "poly.8",
    "sdext": "poly.7",
    "nwellenc": "diff/tap.8",
    "ndiff_nwell": "diff/tap.9",
    "liconenc": "licon.5a",
    "dnwell_noring": "nwell.5",
    "hv_shortL": "poly.13",
    "lvt_pfet_L": "poly.1b",
    "implenc": "n/psd.5a",
    "noimplant": "n/psd.9",
    "nonpc": "licon.15",
    "antenna": "ar.met1.1",
}


@pytest.mark.parametrize("name", FAULTS)
def test_planted_fault_is_reported(reference, name):
    assert set(FAULTS[name].split()) <= run_drc(reference / "drc" / f"bad_{name}.gds").rules
