"""How long `Tracker.update` takes for a block: `python benchmarks/latency.py`.

The peer is ecHT as it is usually run: a transform of the last three cycles for each sample. Each
stream has a stretch of noise, in which the tracker searches hardest. The table goes into
docs/real-time.md.
"""

import platform
import time

import numpy as np
from scipy import fft, signal

import ihte
from cases import TURN, write_table
from pairs import beat, wander

RATE, BLOCKS = 1000, (1, 50)
STREAMS = {
    "Sine, 10 Hz": (np.cos, 10.0),
    "Pulse wave, 1.2 Hz": (beat, 1.2),
    "Spikes, 1.2 Hz": (lambda phase: np.exp(150 * np.cos(phase) - 150) + beat(phase - 2) / 4, 1.2),
}


def seconds_of(call, blocks) -> np.ndarray:
    spent = []
    for block in blocks:
        start = time.perf_counter()
        call(block)
        spent.append(time.perf_counter() - start)
    return np.array(spent)


def echt(frequency: float):
    size = round(3 * RATE / frequency)
    band = signal.butter(2, [frequency / 2, 1.5 * frequency], "band", fs=RATE)
    gains = 2 * signal.freqz(*band, fft.rfftfreq(size, 1 / RATE), fs=RATE)[1]
    window = np.zeros(size)

    def update(block):
        for value in block:
            window[:-1], window[-1] = window[1:], value
            np.angle(fft.ifft(gains * fft.rfft(window), size)[-1])

    return update


if __name__ == "__main__":
    rows = [["Signal", "Block", "Median", "Worst", "Median, of the block's time", "of ecHT's"]]
    for name, (shape, frequency) in STREAMS.items():
        rng, t = np.random.default_rng(0), np.arange(70 * RATE) / RATE
        x = shape(wander(rng, t, TURN * frequency, 0.01 * frequency))
        x[55 * RATE : 60 * RATE] = rng.normal(x.mean(), x.std(), 5 * RATE)
        x += rng.normal(0, 0.05 * x.std(), x.size)
        result = ihte.demodulate(x[: 40 * RATE], RATE)
        for size in BLOCKS:
            blocks = x[40 * RATE :].reshape(-1, size)
            own = seconds_of(ihte.Tracker(result).update, blocks)
            median, peer = np.median(own), np.median(seconds_of(echt(frequency), blocks))
            times = (f"{1000 * value:.2f} ms" for value in (median, own.max()))
            shares = f"{median * RATE / size:.1%}", f"{median / peer:.2f}"
            rows.append([name, f"{1000 * size // RATE} ms", *times, *shares])
    print(platform.platform(), platform.processor())
    write_table("real-time.md", "latency", rows)
