"""Call every kernel once."""

import numpy as np

import ihte
from flow.logs import log_to

log_to(snakemake.log[0])

t = np.arange(2000) * 0.05
x = np.cos(t + 0.3 * np.sin(0.4 * t))
ihte.demodulate(x)
ihte.demodulate(x + 0.1 * np.random.default_rng(0).standard_normal(x.size))
