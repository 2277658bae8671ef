"""Every verdict can fall, and its reason stays true at other settings."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import FS, ROOT
from numpy.testing import assert_allclose

import nfbf as nf
from nfbf import paper
from nfbf.paper import claims, verdicts
from nfbf.paper.claims import beam as beam_claims
from nfbf.paper.claims import prices, structures, theory
from nfbf_core.arrays.vector import VectorArray
from nfbf_core.method import residues

BAND, ANGLES, F = (400, 4000), np.arange(181.0), np.linspace(400, 4000, 10)
COMMITTED = {
    each["topic"]: each for each in json.loads((ROOT / "figures/claims.json").read_bytes())
}
YES, IN_PART, NO = verdicts.VERDICTS
FEW = 3  # orientations; they straddle a limit, so four times as many are drawn


def design(distance=0.4, array=None, **settings):
    array = array or nf.load_array("paper")
    return nf.Beamformer(array, [0, 0, distance], **{"order": 4, "min_wng_db": None, **settings})


def shape(beam, fir_gain=1.0, ripple=0.0):
    cross = abs(beam.response(nf.great_circle(beam.focus, ANGLES), F))
    cross += np.outer(ripple, cross[0])
    maps = {"fft": cross, "fir": fir_gain * cross}
    maps = {name: paper.ResponseMap(F, each, each) for name, each in maps.items()}
    return claims.response_claims(beam, ANGLES, maps, FEW)


def costs(engine, column, change):
    table = paper.table_one(design(), FS, BAND)
    for row in table:
        row[column] = change(row) if row["engine"] == engine else row[column]
    return claims.cost_claims(design(), FS, table)


def patched(target, name, wrong, check):
    right = getattr(target, name)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(target, name, lambda *given: wrong(right, *given))
        return list(check())


def filters(distance=0.4):
    return claims.filter_claims(design(distance), FS, BAND)


def physics(beam=None):
    return claims.physics_claims(beam or design(), BAND, FEW)


def dense():
    return design(array=nf.uniform_array(10))


def too_large(right, *given):
    return 1.05 * right(*given)


def inwards(right, *given):
    field = right(*given)
    return field * np.repeat([1, -1], field.shape[-1] // 2)


def doubled(right, *given):
    """The printed sign, but twice the size."""
    field = right(*given)
    return field * np.repeat([1, -2], field.shape[-1] // 2)


BUMPS = 0.1 * (np.exp(-(((ANGLES - 65) / 4) ** 2)) + np.exp(-(((ANGLES - 160) / 4) ** 2)))

# For each claim, a design or a measurement that is wrong. Where the paper's design fails by itself,
# this is a spoiled copy of the case in RISES.
FALLS = {
    "the two delays": lambda: claims.filter_claims(design(0.5, nf.load_array("em32")), FS, BAND),
    "g¹ by residues": lambda: patched(residues, "g1", too_large, filters),
    "g² by residues": lambda: patched(residues, "g2", too_large, filters),
    "g¹ ≈ 0 after 4 ms": lambda: filters(1.2),
    "240 taps": lambda: filters(0.8),
    "the sign of the pressure gradient": lambda: patched(VectorArray, "_field", doubled, physics),
    "a flat gain at the focus": lambda: physics(design(array=nf.uniform_array(1), order=1)),
    "the delta-function limit": lambda: patched(
        theory, "axisymmetric_pattern", lambda right, a, angles: right(a[:9], angles), physics
    ),
    "a constant main lobe of ±50°": lambda: shape(design(order=3)),
    "symmetry about 90°": lambda: shape(replace(dense(), pattern=[1, 0.5, 1, 0, 1])),
    "sidelobes below −25 dB": lambda: shape(dense(), ripple=BUMPS),
    "−24 dB near 4 kHz": lambda: shape(replace(dense(), sidelobe_db=20)),
    "where the high sidelobes lie": lambda: shape(dense(), ripple=np.roll(BUMPS, 15)),
    "the two methods agree": lambda: shape(design(), fir_gain=1.1),
    "the same main lobe in 3-D": lambda: claims.pattern_claims(design(min_wng_db=10), FEW),
    "raised sidelobes at 3500 Hz": lambda: claims.pattern_claims(dense(), FEW),
    "off-axis suppression": lambda: claims.range_claims(design(sidelobe_db=3), BAND),
    "attenuation away from the focus": lambda: patched(
        nf.Beamformer,
        "response",
        lambda right, beam, at, f: right(beam, at, f) * np.linalg.norm(at, axis=-1, keepdims=True),
        lambda: claims.range_claims(design(), BAND),
    ),
    "far-field suppression by the beam": lambda: claims.range_claims(design(0.12, order=1), BAND),
    "the same range response at all frequencies": lambda: claims.range_claims(design(), (100, 400)),
    "various array structures": lambda: claims.structure_claims(
        {"a floor": design(array=nf.load_array("em32"), min_wng_db=0), "a ring": None}, BAND
    ),
    "the time-domain cost": lambda: costs(
        "fir", "multiplications_counted", lambda r: 3 * r["size"]
    ),
    "the frequency-domain cost": lambda: costs("fft", "multiplications_exact", lambda r: 300),
    "zero latency": lambda: costs("fir", "latency_measured", lambda row: 7),
    "a latency of M/2": lambda: costs("fft", "latency_measured", lambda row: row["size"]),
    "the time domain costs more": lambda: costs("fft", "multiplications_counted", lambda r: 999),
    "coherence close to 1": lambda: claims.coherence_claims(F, 0 * F + 0.8, 0 * F),
    "the centre microphone's coherence": lambda: claims.coherence_claims(F, 0 * F, 0 * F + 0.4),
}

# For claims that fail on the paper's design, a case in which they would hold.
RISES = {
    "various array structures": lambda: claims.structure_claims({"a sphere": design()}, BAND),
    "the sign of the pressure gradient": lambda: patched(VectorArray, "_field", inwards, physics),
    "symmetry about 90°": lambda: shape(replace(dense(), pattern=[1, 0, 1, 0, 1])),
    "sidelobes below −25 dB": lambda: shape(dense()),
    "where the high sidelobes lie": lambda: shape(dense(), ripple=BUMPS),
    "far-field suppression by the beam": lambda: claims.range_claims(design(0.12), BAND),
    "the frequency-domain cost": lambda: costs(
        "fft", "multiplications_exact", lambda row: 16 * np.log2(row["size"]) + 4
    ),
    "zero latency": lambda: costs("fir", "latency_measured", lambda row: 0),
}


def find(topic, checked):
    return next(each for each in checked if each.topic == topic)


@pytest.mark.filterwarnings("ignore::nfbf_core.DesignWarning")
@pytest.mark.parametrize("topic", COMMITTED)
def test_a_wrong_design_or_measurement_is_not_reproduced(topic):
    assert find(topic, FALLS[topic]()).verdict == NO


@pytest.mark.parametrize("topic", RISES)
def test_a_claim_that_fails_could_hold(topic):
    assert find(topic, RISES[topic]()).verdict == YES


@pytest.mark.parametrize(("holding", "verdict"), [(90, YES), (89, IN_PART), (2, IN_PART), (1, NO)])
def test_the_share_of_orientations_sets_the_verdict(holding, verdict):
    assert verdicts.judge_share(np.arange(100) < holding)[0] == verdict


@pytest.mark.parametrize(
    ("holding", "tried", "interval"),
    [(81, 263, (0.2553, 0.3662)), (15, 148, (0.0624, 0.1605)), (0, 20, (0, 0.1611))],
)
def test_a_share_has_wilsons_interval(holding, tried, interval):
    """From (p + z²/2n ± z·√(p(1 − p)/n + z²/4n²)) / (1 + z²/n), with z = 1.96."""
    assert verdicts.Share.of(np.arange(tried) < holding).interval == pytest.approx(interval)


def test_only_a_share_that_straddles_a_limit_gets_more_orientations_and_says_if_it_still_does():
    def check(count):
        for percent in (50, 2, 4):
            share = verdicts.Share.of(np.arange(count) < count * percent / 100)
            yield verdicts.Claim(str(percent), "", 0, 0, "", "", YES, str(share), "", share=share)

    clear, on_the_limit, near = verdicts.with_enough_orientations(check, 100)
    assert [each.share.tried for each in (clear, on_the_limit, near)] == [100, 400, 400]
    assert "That straddles 2 %" in on_the_limit.reason
    assert "straddles" not in clear.reason + near.reason


@pytest.mark.parametrize(("bins", "verdict"), [(1, YES), (10, IN_PART)])
def test_beam_and_centre_are_judged_by_the_same_measure(bins, verdict):
    f, odd = np.arange(100.0), 0.2 * (np.arange(100) < bins)
    judged = list(claims.coherence_claims(f, 0.95 - odd, 0.25 + odd))
    assert [each.verdict for each in judged] == [verdict, verdict]
    assert "bin has 0.750" in judged[0].reason and "bin has 0.450" in judged[1].reason


def test_a_widths_spread_counts_the_top_of_the_band():
    """Delay-and-sum's width falls as 1/f, so over 3 to 15 kHz it spreads by (5 − 1)/(5 + 1)."""
    beam = nf.DelayAndSum(nf.uniform_array(12, 0.04), [0, 0, 5])
    assert structures.width_spread(beam, (3000, 15000)) == pytest.approx(100 * 4 / 6, abs=2)


def test_the_spread_over_orientations_matches_a_separate_calculation(beam):
    cuts = paper.turned_cuts(beam, ANGLES, [4000])[:, 0]
    levels = np.array([nf.sidelobe_level(ANGLES, cut) for cut in cuts])
    assert np.quantile(levels, [0, 0.5, 1]) == pytest.approx([-25.6, -18.9, -15.0], abs=0.5)
    assert np.mean(levels <= -23) == pytest.approx(0.06, abs=0.03)
    assert COMMITTED["−24 dB near 4 kHz"]["verdict"] == IN_PART


def test_the_band_in_which_a_claim_usually_holds_is_the_first_unbroken_one():
    holds = np.tile(np.array([0, 0, 1, 1, 1, 0, 1, 1, 0, 0], bool), (10, 1))
    assert beam_claims._usually(holds, F).startswith("From 1200 to 2000 Hz")


def test_a_dense_array_has_the_gain_of_the_appendix():
    beam = design(array=nf.uniform_array(12))
    [claim] = theory._gain_claim(beam, F, 1, 0)
    assert_allclose(claim.measured_value, 0, atol=0.01)


def test_a_wider_main_lobe_is_not_taken_for_a_sidelobe():
    beam = design(0.6, nf.uniform_array(10), order=3)
    raised = find("raised sidelobes at 3500 Hz", claims.pattern_claims(beam, FEW))
    assert raised.measured_value == pytest.approx([-25, -25], abs=0.2)
    assert find("off-axis suppression", claims.range_claims(beam, BAND)).measured_value < -24


def test_reasons_give_what_distance_explains_and_the_true_cause_of_a_dip():
    away = find("attenuation away from the focus", claims.range_claims(design(0.12), BAND))
    assert "Distance alone gives 2.7, -6.0, -14.0 dB" in away.reason
    dip = np.where(F == 2000, 0.85, 0.95)
    for noiseless, cause in ((dip + 0.01, "interferers"), (0 * dip + 0.99, "noise that")):
        assert (
            f"loss is {'the ' * (cause[0] == 'i')}{cause}"
            in next(claims.coherence_claims(F, dip, 0 * F, noiseless)).reason
        )


def test_every_claim_about_performance_that_falls_short_has_a_repair():
    arithmetic = {
        "g¹ ≈ 0 after 4 ms",
        "the sign of the pressure gradient",
        "symmetry about 90°",
        "where the high sidelobes lie",
        "the frequency-domain cost",
    }
    for topic, claim in COMMITTED.items():
        assert bool(claim["repair"]) == (claim["verdict"] != YES and topic not in arithmetic), topic


def repaired(topic, beam, checked):
    return claims.with_repairs([find(topic, checked)], beam, BAND, FS, 30, 1, 0)[0]


def test_a_repair_can_miss_the_tolerance():
    """Two metres away, no weights tell the focus from what is behind it."""
    far = design(2.0)
    behind = repaired("far-field suppression by the beam", far, claims.range_claims(far, BAND))
    assert behind.verdict == NO and not behind.repair.meets_claim
    assert "no honest repair: it misses the tolerance" in verdicts.report([behind], "")


def test_the_adaptive_stream_repairs_a_low_coherence_within_a_millisecond():
    small = design(array=nf.load_array("zylia"), order=3)
    missed = claims.coherence_claims(F, 0 * F + 0.5, 0 * F)
    repair = repaired("coherence close to 1", small, missed).repair
    assert repair.measured_value[0] > 0.93 and repair.meets_claim
    assert "latency is 1.0 ms" in repair.remark and repair.paper_design is None


@pytest.mark.parametrize(
    "topic", ["far-field suppression by the beam", "the same range response at all frequencies"]
)
def test_a_repair_that_spoils_the_beam_does_not_meet_the_claim_though_it_is_in_tolerance(topic):
    repair = repaired(topic, design(), claims.range_claims(design(), BAND)).repair
    assert not repair.meets_claim and "tolerance" not in repair.remark
    assert repair.directivity_index_db < repair.paper_design.directivity_index_db - 1


def test_the_price_of_a_first_order_hypercardioid_is_the_textbooks():
    """(1 + 3·cos Θ)/4 has a directivity factor of 4, and a rear lobe of one half."""
    beam = nf.Beamformer(nf.load_array("ambix1"), [3, -2, 1], pattern=[1, 1], min_wng_db=None)
    price = prices.price([beam], BAND)
    assert (price.directivity_index_db, price.highest_sidelobe_db) == (6.0, -6.0)


def test_a_price_is_the_worst_of_the_band_and_of_the_beams():
    """Delay-and-sum's white-noise gain is its number of sensors. At 1 Hz it has no directivity."""
    beams = [nf.DelayAndSum(nf.load_array(name), [9, 0, 0]) for name in ("uma16", "respeaker4")]
    price = prices.price(beams, (1, 4000))
    assert (price.directivity_index_db, price.white_noise_gain_db) == (0, 6.0)


@pytest.mark.parametrize(
    ("ours", "words"),
    [
        ((12.1, -12.9, -17.1), []),
        ((13, -10, None), []),
        ((11.8, -10, -20), ["it loses 1.2 dB of directivity"]),
        ((13, -13.2, -20), ["it lets in 3.2 dB more sensor noise"]),
        ((13, -10, -16.8), ["its sidelobes are 3.2 dB higher"]),
    ],
)
def test_what_a_repair_gives_up_is_named(ours, words):
    assert prices.losses(verdicts.Price(*ours), verdicts.Price(13, -10, -20)) == words


def test_both_costs_have_one_tolerance_and_the_likely_cause_is_given():
    in_time, by_fft = COMMITTED["the time-domain cost"], COMMITTED["the frequency-domain cost"]
    assert in_time["tolerance"] == by_fft["tolerance"] and "16 kHz" in by_fft["reason"]
    for factor, verdict in ((1.009, YES), (1.011, NO)):
        for engine, column, topic in (
            ("fir", "multiplications_counted", in_time["topic"]),
            ("fft", "multiplications_exact", by_fft["topic"]),
        ):
            checked = costs(engine, column, lambda r, k=factor: k * r["multiplications_printed"])
            assert find(topic, checked).verdict == verdict


@pytest.mark.parametrize(("lowest_raised", "verdict"), [(3600, YES), (3200, NO)])
def test_about_minus_24_db_means_the_same_in_both_claims_and_only_near_the_top(
    lowest_raised, verdict
):
    beam = dense()
    cross = abs(beam.response(nf.great_circle(beam.focus, ANGLES), F))
    cross[140, lowest_raised <= F] = cross[0, 0] * 10 ** (-23.3 / 20)
    checked = list(beam_claims.shape_claims(beam, ANGLES, paper.ResponseMap(F, cross, cross), 1, 0))
    assert find("sidelobes below −25 dB", checked).verdict == verdict
    assert find("−24 dB near 4 kHz", checked).verdict == YES


def test_a_latency_that_cannot_be_measured_is_left_out_of_its_claim():
    far = design(1.0)
    claim = find("zero latency", claims.cost_claims(far, FS, paper.table_one(far, FS, BAND)))
    assert claim.measured_value == [1, 1] and "240, 360 are left out" in claim.reason


def test_a_focus_too_far_for_the_filters_names_its_parameter():
    with pytest.raises(ValueError, match="focus_range is 40 m"):
        list(filters(40))


def test_the_report_is_saved_in_three_forms_but_only_into_a_named_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    claim = verdicts.Claim("delay", "It is short.", 1.0, 1.2, "ms", "1 %", NO, "Longer.", "a.ipynb")
    for folder in ("", "out"):
        verdicts.save_report([claim], "As printed.", folder)
    names = sorted(each.as_posix() for each in Path().rglob("*.*"))
    assert names == ["out/claims.json", "out/claims.md", "out/claims.tex"]
    assert json.loads(Path(names[0]).read_bytes())[0]["measured_value"] == 1.2
