"""The response to a stimulus, and networks."""

import json

import numpy as np
import pandas as pd
import pytest

import ihte
from ihte._cli import main
from pairs import demodulated, kicked, linked, passages, skewed, slow, wander
from reference import ROOT, TURN

ANGLES = np.linspace(0, TURN, 32, endpoint=False)


def errors(t, x, p, phase, true):
    """The response, and its true and its stated error as shares of the true curve."""
    (result,) = demodulated(t, x)
    found = ihte.phase_response(result, p)
    at = ANGLES + np.angle(np.mean(np.exp(1j * (result.phase - phase))))
    sizes = np.linalg.norm([found.curve(at) - true, found.standard_error(at), true], axis=1)
    return found, *sizes[:2] / sizes[2]


@pytest.mark.parametrize("kind, artefact", [("pulses", 0), ("pulses", 1.5), ("noise", 0.3)])
def test_the_lasting_shift_of_an_oscillator_with_shear(kind, artefact):
    """Most of the shift comes only as the amplitude recovers, within a cycle or two."""
    case = kicked(0, kind, artefact=artefact, shear=1.5)
    found, error, stated = errors(*case, -np.sin(ANGLES) - 1.5 * np.cos(ANGLES))
    assert found.p_value < 0.01 and error < 0.15 and 0.3 < stated / error < 4
    assert not found.warnings


def test_an_artefact_and_a_kick_to_the_amplitude_are_no_response():
    p_values = []
    for seed in range(6):
        t, x, p, _ = kicked(seed, "pulses", artefact=1.5, acts=False, cycles=120)
        p_values.append(ihte.phase_response(*demodulated(t, x), p).p_value)
    assert np.sum(np.less(p_values, 0.05)) <= 1 and np.median(p_values) > 0.15


@pytest.mark.parametrize("kind", ["beats", "sounds"])
def test_a_rhythm_that_shows_its_phase_once_a_cycle(kind):
    t, _, p, phase = kicked(2, "pulses")
    marks, rng = passages(t, phase), np.random.default_rng(0)
    since = t[:, None] - marks
    x = np.sum(np.exp(-((since / 0.2) ** 2)) + 0.3 * np.exp(-(((since - 1.9) / 0.4) ** 2)), axis=1)
    x = x if kind == "beats" else np.exp(2 * np.cos(phase)) * rng.normal(size=t.size)
    _, error, stated = errors(t, x, p, phase, -np.sin(ANGLES))
    assert error < 2.5 * stated and stated < (0.4 if kind == "beats" else 4)


def test_a_sinusoidal_stimulus_cannot_show_what_lasts():
    found, error, stated = errors(*kicked(0, "sine", shear=1), -np.sin(ANGLES) - np.cos(ANGLES))
    assert "too regular" in found.warnings[0] and stated > error / 2.5


def test_the_unit_the_offset_and_gaps_of_the_stimulus():
    t, x, p, _ = kicked(1, "pulses", cycles=120)
    (result,) = demodulated(t, x)
    plain, other = ihte.phase_response(result, p), 5 + 1e6 * p
    np.testing.assert_allclose(
        1e6 * ihte.phase_response(result, other).curve(ANGLES), plain.curve(ANGLES), atol=1e-4
    )
    other[2000:3000] = np.nan
    assert np.allclose(
        1e6 * ihte.phase_response(result, other).curve(ANGLES), plain.curve(ANGLES), atol=0.3
    )
    for bad, cause in (
        (p[1:], "at each sample"),
        (0 * p, "constant"),
        (p * (t < 40), "are needed"),
    ):
        with pytest.raises(ValueError, match=cause):
            ihte.phase_response(result, bad)


@pytest.mark.parametrize("pairs", [[(1, 0), (2, 1)], [(1, 0), (2, 0)]], ids=["chain", "fork"])
def test_only_the_direct_links_are_found(pairs):
    t, phases = linked(0, (1, 1.13, 1.29) if (2, 1) in pairs else (1, 1.14, 0.87), pairs)
    results = demodulated(t, *skewed(phases))
    found = ihte.network(dict(zip("abc", results, strict=True)))
    assert np.argwhere(found.p_values < 0.01).tolist() == list(map(list, pairs))
    assert np.isnan(found.p_values.diagonal()).all() and found.names == ("a", "b", "c")
    np.testing.assert_allclose(found.strengths[tuple(np.transpose(pairs))], 0.1 / 2**0.5, rtol=0.2)
    if (2, 1) in pairs:  # the control: a pair alone shows a link that is not there
        assert ihte.coupling(results[2], results[0]).p_value < 0.05
        by_events = ihte.network([*results[:2], passages(t, phases[2])]).p_values
        assert by_events[2, 1] < 0.01 < by_events[2, 0]


def test_gain_and_crosstalk_are_no_links():
    rng, t = np.random.default_rng(0), np.arange(0, 1200, 0.15)
    a, b, c = (
        wander(rng, t, omega * (1 + 0.02 * slow(rng, t.size, 400))) for omega in (1, 0.63, 0.27)
    )
    first = skewed(a) * (1 + 0.2 * np.cos(c)) + 0.2 * skewed(b)
    assert np.nanmin(ihte.network(demodulated(t, first, skewed(b), skewed(c))).p_values) > 0.01


def test_locked_drivers_cannot_be_told_apart():
    t, phases = linked(0, (1, 1.01, 1.4), [(1, 0), (1, 0), (1, 0), (2, 1)], cycles=150)
    found = ihte.network(demodulated(t, *skewed(phases)))
    assert np.isnan(found.p_values[[0, 1], [1, 0]]).all() and "locked" in found.warnings[0]
    assert not found.p_values[2, 0] < 0.05 and not found.p_values[2, 1] >= 0.05


def test_the_commands(tmp_path, capsys):
    examples, out, picture = ROOT / "docs/examples", tmp_path / "out.csv", tmp_path / "out.png"
    outputs = ["-o", str(out), "--plot", str(picture), "--json"]
    assert (
        main(["response", str(examples / "stimulated.csv"), "--stimulus", "current", *outputs]) == 0
    )
    curve = pd.read_csv(out)
    assert np.allclose(curve.response, 1 - np.cos(curve.phase), atol=0.3) and picture.exists()
    assert json.loads(capsys.readouterr().out)["p_value"] < 0.01
    assert main(["network", str(examples / "chain.csv"), *outputs]) == 0
    links = pd.read_csv(out).query("p_value < 0.01")
    assert (links.of + links.on).tolist() == ["ab", "bc"]
