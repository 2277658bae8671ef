"""Rigid spheres, pairs, presets, and arrays from coordinates."""

import numpy as np
import pytest
from helpers import FS, C, tone_error_db
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import eval_legendre, spherical_jn

import nfbf_core as nf
from nfbf_core.coordinates import spiral
from nfbf_core.harmonics import hankel, real_harmonics

AXES = np.vstack([np.eye(3), -np.eye(3)])


def test_pressure_on_a_rigid_sphere_matches_a_separate_calculation():
    field = 4 * np.pi * nf.array_from_positions(0.08 * AXES).transfer([0.4, 0, 0], 1000)[0]
    expected = [3.73804234 + 2.98164139j, 1.2149669 - 2.15734799j, -1.92706162 + 0.76333978j]
    assert_allclose(field[[0, 1, 3]], expected, atol=1e-7)


@given(st.floats(0.07, 20), st.floats(200, 24000))
def test_the_rigid_field_is_the_free_field_plus_the_scattered_series(distance, f):
    array, source = nf.load_array("em32"), nf.spherical(distance, 50, 10)
    k, n = 2 * np.pi * f / C, np.arange(60)[:, None]
    x, paths = k * 0.042, np.linalg.norm(0.042 * array.directions - source, axis=1)
    reflection = spherical_jn(n, x, True) / hankel(n, x, True) * hankel(n, x)
    shapes = (2 * n + 1) * eval_legendre(n, array.directions @ source / distance)
    scattered = 1j * k * np.sum(reflection * hankel(n, k * distance) * shapes, axis=0)
    expected = (np.exp(-1j * k * paths) / paths + scattered) / (4 * np.pi)
    assert_allclose(array.transfer([source, 30 * source], f)[0, 0], expected, rtol=1e-7)


@pytest.mark.parametrize("kind", ["rigid", "pair"])
def test_a_simulated_tone_is_the_analytic_field(kind):
    array, source = nf.load_array("em32", kind=kind), nf.spherical(0.08, 30, 40)
    tone = np.exp(2j * np.pi * 1234 * np.arange(4000) / FS)
    expected = np.outer(tone, array.transfer(source, 1234)[0]).real
    assert_allclose(
        nf.simulate(array, source, tone.real, FS)[1500:2500], expected[1500:2500], atol=1e-7
    )


@pytest.mark.parametrize("kind", nf.KINDS)
def test_every_kind_makes_the_same_beam(kind):
    array = nf.uniform_array(12, kind=kind, spacing=1e-4 if kind == "pair" else None)
    beam, f = nf.Beamformer(array, [0.1, 0.2, 0.4], 4, min_wng_db=None), np.array([300, 3000])
    points, r = beam.distance * spiral(20), beam.distance
    at_focus = np.exp(-2j * np.pi * f * (r - 0.08) / C) / (4 * np.pi * r)
    assert_allclose(
        (beam.response(points, f) / at_focus).T, [beam.ideal_pattern(points)] * 2, atol=1e-4
    )


def test_a_pairs_error_falls_with_the_square_of_its_spacing(beam):
    def error(spacing):
        array = nf.load_array("paper", kind="pair", spacing=spacing)
        pair = nf.Beamformer(array, beam.focus, min_wng_db=None)
        return abs(pair.response(beam.focus, 3000) - beam.response(beam.focus, 3000)).item()

    assert error(0.004) / error(0.002) == pytest.approx(4, rel=0.01)


@pytest.mark.parametrize(("engine", "limit"), [("recursive", -50), ("fft", -40), ("fir", -15)])
@pytest.mark.parametrize("floor", [None, -10])
@pytest.mark.parametrize(("name", "kind"), [("em32", None), ("zylia", None), ("paper", "pair")])
def test_every_engine_runs_every_kind(name, kind, floor, engine, limit):
    beam = nf.Beamformer(nf.load_array(name, kind=kind), [0.3, 0.2, 0], min_wng_db=floor)
    assert tone_error_db(beam, beam.stream(FS, engine), beam.focus, [400, 1300, 4000]) < limit


@pytest.mark.parametrize(("name", "order"), [("paper", 4), ("em32", 4), ("em64", 6), ("zylia", 3)])
def test_a_preset_is_the_published_layout_and_knows_its_order(data, name, order):
    array = nf.load_array(name)
    _, colatitude, azimuth, radius = np.loadtxt(
        data / f"geometry/{name}.csv", delimiter=",", skiprows=1
    ).T
    positions = nf.spherical(radius, colatitude, azimuth)
    assert_allclose(array.radius * array.directions, positions, atol=1e-12)
    assert array.max_order == nf.array_from_positions(positions).max_order == order
    assert 2 * np.pi * array.aliasing_frequency() * radius[0] / C == pytest.approx(order)


def test_least_squares_encodes_an_uneven_layout(rng):
    directions = spiral(50) + 0.08 * rng.standard_normal((50, 3))
    array = nf.array_from_positions(directions / np.linalg.norm(directions, axis=1)[:, None])
    assert_allclose(array.encoder(4) @ real_harmonics(4, directions), np.eye(25), atol=1e-10)


RING = nf.spherical(0.05, 90, np.arange(0, 360, 45))


@pytest.mark.parametrize(
    ("positions", "message"),
    [
        (AXES * [0.05, 0.05, 0.08], r"60.0 mm, by up to 20.0 mm \(33%, at sensor 3\)"),
        (0.05 * AXES + [0, 0, 0.02], r"centre is at \(0.0000, 0.0000, 0.0200\)"),
        (RING, "one plane"),
        (0.05 * spiral(200)[:12], "too little"),
        (0.05 * AXES[[0, 1, 2, 3, 4, 1]], "sensors 2 and 6"),
        (AXES[:3], "3 sensors"),
        (spiral(5000), "4 to 4096"),
    ],
)
def test_what_is_not_a_sphere_about_the_origin_is_refused(positions, message):
    with pytest.raises(ValueError, match=message):
        nf.array_from_positions(positions, "rigid")


def test_overrides_are_applied_or_refused():
    array = nf.load_array("zylia", kind="pair", radius=0.056, spacing=0.004)
    assert (array.channels, array.outer_radius) == (38, 0.058)
    for options, message in {
        "kind": "unknown",
        "spacing": "no spacing",
        "radius": "number",
    }.items():
        with pytest.raises(ValueError, match=message):
            nf.load_array("em32", **{options: "x"})


def test_the_spiral_turns_by_the_golden_angle_and_gives_each_point_the_same_area():
    _, colatitudes, azimuths = nf.to_spherical(spiral(50))
    assert_allclose(np.diff(azimuths) % 360, 137.507764)
    assert_allclose(np.cos(np.radians(colatitudes)), np.linspace(0.98, -0.98, 50))
