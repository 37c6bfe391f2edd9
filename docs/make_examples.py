"""Write the example files and the pictures of the docs: `python docs/make_examples.py`."""

import contextlib
import math
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import textwrap
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.io import wavfile

import ihte
from ihte import signals

DOCS = Path(__file__).resolve().parent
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
    fires = np.random.default_rng(2).random(t.size) < 0.03 * np.exp(1.5 * np.cos(breath + 1))
    np.savetxt(DOCS / "examples/spikes.txt", t[fires], "%.3f")
    drawn("coupling", path, "--channels", "pulse", "breath")


def plate() -> None:
    """Twelve wells of a reporter, whose light fades and whose rhythm dies away. Two have none."""
    own, hours = np.random.default_rng(3), np.arange(0, 132, 0.5)[:, None]
    periods, sizes = np.linspace(22, 27.5, 12), 0.4 * (np.arange(12) < 10)
    waves = (
        sizes * np.exp(-hours / 70) * np.cos(2 * np.pi * hours / periods + own.uniform(0, 6, 12))
    )
    light = (
        own.uniform(600, 900, 12) * (0.4 + np.exp(-hours / 60)) * (1 + waves + np.exp(-hours / 3))
    )
    header = ",".join(["time (h)", *(f"{row}{k}" for row in "AB" for k in range(1, 7))])
    table = np.c_[hours, own.poisson(light)]
    np.savetxt(DOCS / "examples/plate.csv", table, "%g", ",", header=header, comments="")


def run_up() -> None:
    """A tachometer and a vibration with the orders 1, 23 and 46, from 10 to 50 turns a second."""
    own, t = np.random.default_rng(4), np.arange(24000) / 6000
    angle = 2 * np.pi * (10 * t + 5 * t**2)
    vibration = 0.4 * np.cos(angle) + np.cos(23 * angle) + 0.3 * np.cos(46 * angle + 1)
    table = np.c_[3 * np.exp(30 * (np.cos(angle) - 1)), vibration]
    table += own.normal(0, [0.02, 0.3], table.shape)
    wavfile.write(DOCS / "examples/run_up.wav", 6000, (8000 * table).astype(np.int16))


def muscle() -> None:
    """Bursts of a muscle under an ECG, at 250 Hz."""
    own, t = np.random.default_rng(5), np.arange(7500) / 250
    since = t[:, None] - np.cumsum(own.normal(0.85, 0.04, 40))
    waves = ((20, -0.16, 0.03), (300, 0, 0.014), (-70, 0.03, 0.014), (60, 0.26, 0.06))
    ecg = sum(size * np.exp(-(((since - at) / width) ** 2)) for size, at, width in waves).sum(
        axis=1
    )
    x = ecg * (1 + 0.1 * np.sin(1.5 * t)) + own.normal(0, 5 + 20 * np.sin(0.75 * t).clip(0) ** 2)
    header = "# Sampling rate: 250 Hz\nEMG (uV)"
    np.savetxt(DOCS / "examples/muscle.csv", x, "%.0f", header=header, comments="")


def eeg() -> None:
    """A noisy 6 Hz rhythm at 100 Hz. Each flash pulls its phase towards 0 for 0.15 s."""
    own, t = np.random.default_rng(6), np.arange(8000) / 100
    flashes = np.cumsum(own.uniform(1.5, 2.3, 40)).round(2)
    lit = np.any((t[:, None] >= flashes) & (t[:, None] < flashes + 0.15), axis=1)
    phase = np.zeros(t.size)
    for k in range(1, t.size):
        since = t[k] - flashes[max(0, np.searchsorted(flashes, t[k], "right") - 1)]
        pull = 15 * lit[k] * np.sin(2 * np.pi * 6 * since - phase[k - 1])
        phase[k] = phase[k - 1] + (2 * np.pi * 6 + pull) / 100 + own.normal(0, 0.1)
    x, header = 20 * np.cos(phase) + own.normal(0, 5, t.size), "# Sampling rate: 100 Hz\nOz (uV)"
    np.savetxt(DOCS / "examples/eeg.csv", x, "%.0f", header=header, comments="")
    np.savetxt(DOCS / "examples/flashes.txt", flashes, "%.2f")


def stimulated() -> None:
    """A cell at 50 Hz with the response 1 - cos(phase), to pulses that also leave an artefact."""
    own, t = np.random.default_rng(7), np.arange(10000) / 50
    current = np.convolve(np.isin(range(t.size), np.cumsum(own.integers(60, 140, 100))), [2, 2])[
        :-1
    ]
    phase = np.zeros(t.size)
    for k, kick in enumerate(own.normal(0, 0.005, t.size - 1)):
        phase[k + 1] = phase[k] + (2 * np.pi + (1 - np.cos(phase[k])) * current[k]) / 50 + kick
    x = 100 * np.cos(phase) + 20 * np.cos(2 * phase) + 30 * current + own.normal(0, 3, t.size)
    header, path = "# Sampling rate: 50 Hz\nvoltage,current", DOCS / "examples/stimulated.csv"
    np.savetxt(path, np.c_[x, current].round(), "%d", ",", header=header, comments="")
    drawn("response", path, "--stimulus", "current")


def chain() -> None:
    """Three rhythms at 20 Hz, of which a pulls b, and b pulls c."""
    own, phases = np.random.default_rng(8), np.zeros((6000, 3))
    for k, kicks in enumerate(own.normal(0, 0.025, (5999, 3))):
        pulls = 0.65 * np.append(0, np.sin(-np.diff(phases[k])))
        phases[k + 1] = phases[k] + (2 * np.pi * np.array([1, 1.13, 1.29]) + pulls) / 20 + kicks
    x, path = 50 * np.cos(phases) + own.normal(0, 2, phases.shape), DOCS / "examples/chain.csv"
    np.savetxt(path, x, "%.0f", ",", header="# Sampling rate: 20 Hz\na,b,c", comments="")
    drawn("network", path)


def drawn(command: str, path: Path, *options: str) -> None:
    """The picture that a command makes of an example."""
    line = [command, path.name, *options, "--plot", str(DOCS / f"images/{command}.png")]
    subprocess.run([sys.executable, "-m", "ihte", *line], cwd=path.parent, check=True)


def recipes() -> None:
    """The pictures of recipes.md, from its own commands and code."""
    page = (DOCS / "recipes.md").read_text("utf-8")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(DOCS / "examples", "docs/examples")
        for command in re.findall(r"^ihte .*", page, re.M):
            subprocess.run([sys.executable, "-m", *shlex.split(command)], check=True)
        exec("\n".join(re.findall(r"^```python\n(.*?)^```", page, re.M | re.S)), {})
        for name in re.findall(r"\(images/(.*)\)", page):
            shutil.copy(name, DOCS / "images")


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


def laboratory() -> None:
    """One cycle of a pulse wave as a table, and the figure of the README's signal."""
    phi = 2 * np.pi * np.arange(64) / 64
    cycle = np.exp(3 * (np.cos(phi - 1.5) - 1)) + 0.45 * np.exp(3 * (np.cos(phi - 3.7) - 1)) - 0.35
    np.savetxt(DOCS / "examples/cycle.csv", cycle, "%.9f", header="pulse", comments="")
    figure = "scratch/laboratory/figures/signals/chirp.png"
    arguments = f"ARGS={figure} --configfile workflow/configs/laboratory.yaml"
    subprocess.run(["make", arguments], cwd=DOCS.parent, check=True)
    shutil.copy(DOCS.parent / figure, DOCS / "images/chirp.png")


laboratory()
pulse()
limits()
heart_and_breath()
plate()
run_up()
muscle()
eeg()
stimulated()
chain()
recipes()
