"""Write the example files and the pictures of the docs: `python docs/make_examples.py`."""

import math
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import ihte
from ihte import signals

DOCS = Path(__file__).parent
BLUE, ORANGE, RED = "#0072B2", "#E69F00", "#D55E00"
rng = np.random.default_rng(0)


def pulse() -> None:
    """A synthetic pulse wave at 100 Hz: two peaks a beat, breathing, noise and a dropout."""
    t = np.arange(6000) / 100
    phi = 2 * np.pi * 1.2 * t + 0.5 * np.sin(2 * np.pi * 0.27 * t) + np.sin(0.3 * t)
    x = np.exp(5 * (np.cos(phi) - 1)) + 0.45 * np.exp(4 * (np.cos(phi - 2.3) - 1))
    x = 500 + 200 * x + 20 * np.sin(0.5 * t) + 5 * rng.standard_normal(t.size)
    x[3800:4100] = 450
    np.savetxt(DOCS / "examples/pulse.csv", x, "%.0f", header="pulse", comments="")
    ihte.plot(ihte.demodulate(x.round(), 100), DOCS / "images/diagnostic.png", title="pulse.csv")


def heart_and_breath() -> None:
    """A synthetic pulse that breathing speeds up, most of all late in each beat; at 40 Hz."""
    t, own = np.arange(9600) / 40, np.random.default_rng(1)
    heart, breath = signals.driven_pair(
        t,
        coupling=lambda a, b: 0.5 * (1 - math.sin(a)) * math.cos(b),
        omega=(2 * np.pi * 1.13, 2 * np.pi * 0.26),
        diffusion=0.01,
    )
    pulse = np.exp(3 * (np.cos(heart) - 1)) + 0.4 * np.exp(3 * (np.cos(heart - 2.3) - 1))
    table = np.c_[200 * pulse, 100 * np.cos(breath) + 20 * np.sin(2 * breath)]
    path = DOCS / "examples/heart_and_breath.csv"
    header = "# Sampling rate: 40 Hz\npulse,breath"
    np.savetxt(
        path, table + 3 * own.standard_normal(table.shape), "%.0f", ",", header=header, comments=""
    )
    picture = str(DOCS / "images/coupling.png")
    line = ["coupling", path.name, "--channels", "pulse", "breath", "--plot", picture]
    subprocess.run([sys.executable, "-m", "ihte", *line], cwd=path.parent, check=True)


def limits() -> None:
    """Four signals that defeat the method, with the error against two standard errors."""
    t = signals.time_grid(60, 0.03)
    phi = signals.quasiperiodic_phase(t, 1)
    noise = rng.standard_normal(t.size)
    cases = {
        "Fast amplitude modulation": (1 + 0.5 * np.sin(0.7 * t)) * np.cos(phi) + 0.02 * noise,
        "Noise as large as the signal": np.cos(phi) + 0.7 * noise,
        "A waveform that is mostly flat": np.exp(20 * (np.cos(phi) - 1)) + 0.01 * noise,
        "A fundamental with 0.2 % of the variance": np.cos(2 * phi)
        + 0.045 * np.cos(phi)
        + 0.1 * noise,
    }
    figure = Figure(figsize=(10, 8), layout="constrained")
    shown = (t > 150) & (t < 200)
    for (left, right), (name, x) in zip(
        figure.subplots(4, 2, sharex=True), cases.items(), strict=True
    ):
        result = ihte.demodulate(x, t=t)
        error, band = (result.phase - phi)[shown], 2 * result.standard_error[shown]
        left.plot(t[shown], x[shown], color=BLUE, linewidth=0.5)
        left.vlines(result.cycle_times, x.min(), x.max(), color=ORANGE, zorder=0)
        left.set(title=name, ylabel="x", xlim=(150, 200))
        right.fill_between(t[shown], -band, band, color="0.8")
        right.plot(t[shown], error - error.mean(), color=RED)
        said = result.warnings[0].partition(":")[0] if result.warnings else "none"
        right.set(
            title=f"warning: {textwrap.shorten(said, 40, placeholder=' ...')}",
            ylabel="phase error (rad)",
        )
    left.set_xlabel("time")
    right.set_xlabel("time")
    figure.savefig(DOCS / "images/limits.png", dpi=100)


pulse()
limits()
heart_and_breath()
