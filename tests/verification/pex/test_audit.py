"""The guard audit, floating metal, and the balance of mirrored nets."""

import json

import pytest

from pdk_cells.common.errors import InputError
from tests.verification.pex.drawn import FF, Drawn, coax, reference_wire
from verification.pex import Accuracy, run_pex

QUICK = Accuracy(spare_walks=200_000)


def audited(drawn, folder, **more):
    return run_pex(drawn.write(folder), guards={"sig": "sh"}, accuracy=QUICK, **more)


def test_closed_shield_passes(tmp_path):
    found = audited(coax(), tmp_path)
    assert found.status == "pass"
    assert found.audits["sig"].guard_share > 0.995


def test_gap_in_the_lid_is_ranked_and_located(tmp_path):
    drawn = coax(lid=((0, 12), (15, 20)))
    found = audited(drawn, tmp_path)
    assert found.audits["sig"].openings[0].x == pytest.approx(13.5, abs=1.5)
    leak = found.audits["sig"].leaks[0]
    assert leak.net == "agg" and not leak.intended
    assert leak.farads > 5 * leak.error_f
    assert leak.at_um[0] == pytest.approx((13.5, 0), abs=0.7)
    assert (leak.spots[0].layer, leak.spots[0].to_layer) == ("met2", "met4")
    assert json.loads(json.dumps(found.to_json()))["leaks_um"][0] == list(leak.at_um[0])
    meant = audited(drawn, tmp_path, intended={"sig": ["agg"]}).audits["sig"]
    assert meant.leak_share < found.audits["sig"].leak_share / 5


@pytest.mark.parametrize(
    ("name", "status"),
    [
        ("wire_pair", "fail"),
        ("wire_m1under", "fail"),
        ("wire_trough", "fail"),
        ("wire_coax", "pass"),
    ],
)
def test_only_a_shield_that_encloses_its_net_passes(name, status, tmp_path):
    found = run_pex(reference_wire(name).write(tmp_path), guards={"SIG": "SH"}, accuracy=QUICK)
    assert found.status == status


def test_an_open_stretch_fails_however_much_of_the_rest_is_closed(tmp_path):
    (message,) = audited(coax(lid=((0, 4), (14, 20))), tmp_path).messages
    assert "the shield of sig does not enclose it" in message


def test_a_net_across_a_capacitor_is_intended_only_at_that_capacitor(tmp_path):
    drawn = coax(lid=((0, 4), (12, 20)))
    # At the far end `sig` rises to the bottom plate of a MiM whose top is on `agg`.
    drawn.box("met2", 18, -0.25, 24, 0.25).cut("via2", 23.5, 0).box("met3", 23, -2, 28, 2)
    drawn.box("capm", 24.5, -1.5, 27.5, 1.5).cut("via3", 26, 0).box("met4", 19, -0.3, 26.5, 0.3)
    found = audited(drawn, tmp_path)
    to_agg = {leak.intended: leak for leak in found.audits["sig"].leaks if leak.net == "agg"}
    assert 4 < to_agg[False].at_um[0][0] < 12 and to_agg[True].at_um[0][0] > 20
    assert to_agg[False].farads > 0.1 * FF and found.status == "fail"


def test_detached_lid_fails(tmp_path):
    found = audited(coax(lid_tied=False), tmp_path)
    assert found.status == "fail"
    assert "detached" in found.messages[0] and "met3" in found.messages[0]
    assert found.audits["sig"].leaks[0].net == "agg"  # through the lid


def test_guard_that_is_only_a_label_fails(tmp_path):
    drawn = coax()
    drawn.cell.shapes(drawn.layout.layer(68, 16)).clear()
    assert "reaches no device and no pin" in audited(drawn, tmp_path).messages[0]


def test_missing_shield_fails(tmp_path):
    drawn = Drawn().wire("sig", "met2", 0, 0, 10, 0.5).wire("sh", "met2", 0, 20, 10, 21)
    assert "not shielded" in audited(drawn, tmp_path).messages[0]


def test_floating_plate_is_a_series_capacitor(tmp_path):
    def sandwich():
        return Drawn().wire("a", "met1", 0, 0, 20, 20).wire("b", "met3", 0, 0, 20, 20)

    tied = run_pex(sandwich().wire("m", "met2", 0, 0, 20, 20).write(tmp_path)).capacitance_f
    found = run_pex(sandwich().box("met2", 0, 0, 20, 20).write(tmp_path))
    through = tied["a"]["m"] * tied["b"]["m"] / sum(tied["m"].values())
    assert found.capacitance_f["a"]["b"] / (tied["a"]["b"] + through) == pytest.approx(1, abs=0.03)
    assert set(found.netlist.nets) == {"a", "b", "substrate"}


def mirrored():
    drawn = Drawn().wire("vdd", "met3", 92, 4, 108, 5)
    return drawn.wire("p", "met2", 98, 0, 98.5, 20).wire("n", "met2", 101.5, 0, 102, 20)


def test_noise_does_not_pass_for_imbalance(tmp_path):
    found = run_pex(mirrored().write(tmp_path)).imbalance("p", "n")
    assert abs(found.difference_f) < 1e-4 * found.total_f


def test_imbalance_is_found(tmp_path):
    found = run_pex(mirrored().wire("clk", "met2", 97, 8, 97.5, 18).write(tmp_path))
    assert 0.2 < found.imbalance("p", "n").difference_f / FF < 0.7


def test_bad_requests_name_their_cause(tmp_path):
    gds = coax().write(tmp_path)
    with pytest.raises(InputError, match="no net named sigg; did you mean sig"):
        run_pex(gds, field=["sigg"])
    with pytest.raises(InputError, match="seed"):
        run_pex(gds, seed=-1)
    with pytest.raises(InputError, match="its own guard"):
        run_pex(gds, guards={"sig": "SIG"})
    with pytest.raises(InputError, match="unlabelled"):
        run_pex(Drawn().box("met1", 0, 0, 1, 1).write(tmp_path))


def test_common_centroid_nets_are_sampled_alike(tmp_path):
    drawn = Drawn().wire("a", "met2", -25, 30, 25, 31).wire("b", "met2", -25, -31, 25, -30)
    found = run_pex(drawn.wire("c", "met4", 60, -1, 62, 1).write(tmp_path))
    balance = found.imbalance("a", "b")
    assert abs(balance.difference_f) < 4 * balance.error_f
    assert balance.error_f < 0.6 * found.error_f["a"]["substrate"] * 2**0.5
