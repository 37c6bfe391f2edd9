# Every scientific parameter of the workflow. docs/config.md describes each key.
# Times are in units of the carrier, whose period is 2 pi.

output:
  results: results
  figures: figures

# paper: the second-order scheme of the paper. precise: the high-order one.
scheme: paper

# S(phi) = sum of cos[k-1] cos(k phi) + sin[k-1] sin(k phi); or a formula; or a table of one cycle.
# A new waveform gets a row in figure 1 and a panel in figure 5.
waveforms:
  simple: {cos: [1]}
  complex: {cos: [1, 0, 1], sin: [0, -0.7]}
  # leaning: {formula: "cos(phi + 0.5*sin(phi))"}
  # drawn: {table: docs/examples/cycle.csv}

# Your own signals. Each gets a figure in figures/signals/.
signals:
  # chirp: {waveform: complex, phase: "t + t**2/2000 + 0.3*sin(1.4*t)"}
  # jump: {frequency: "1 + 0.2*tanh((t - 100)/5)", noise: 0.001}
  # wander: {frequency: "sqrt(2)", random: {depth: 0.2, bandwidth: 0.5}, seed: 1}

analytic:
  # These are also run with the analytic proxi-phase, and go to figure 4 instead of 5.
  waveforms: [simple]
  # The deepest reversal (rad) that is flattened; a deeper one is a breakdown.
  max_reversal: 0
  # The same for the second set of analytic runs, in the right panel of figure 4.
  tolerant_reversal: 1

# Figure 1: phi = t + a sin(f t) + b cos(g t), with f = sqrt(2)/4 and g = sqrt(3)/4.
embeddings:
  modulation: {a: 1.2, f: 0.3535533905932738, b: 1.2, g: 0.4330127018922193}
  step: 0.002
  periods: 95
  shown: [0, 1, 2, 10]

# Figure 2: one line of modulation under the linear recursion.
mode_damping:
  frequency: 8.5
  iterations: 6

# Figure 3: cos(phi), with phi as in figure 1. A new case gets a panel.
error_spectra:
  step: 0.002
  periods: 300
  iterations: 4
  cases:
    a: {a: 0, f: 0, b: 0.2, g: 3.73}
    b: {a: 1, f: 0.41, b: 0, g: 0}
    c: {a: 0.3, f: 0.41, b: 0.3, g: 0.73}
    d: {a: 0.1, f: 2.41, b: 0.1, g: 3.73}

# Figures 4 and 5: phi = t + (a/R) cos(R omega1 t) + (b/R) cos(R omega2 t).
convergence:
  R: [0.25, 0.5, 1, 2, 4, 8]
  modulation: {a: 0.3, b: 0.3, omega1: 1.4142135623730951, omega2: 1.7320508075688772}
  step: 0.002
  periods: 95
  iterations: 100

# Figure 6: the paper's Omega(t), for -200 pi <= t < 200 pi.
arbitrary_frequency:
  waveform: complex
  step: 0.005
  iterations: 64

# Figure 7: modulation and sampling are those of `convergence`.
protophase:
  waveform: complex
  R: 8
  iterations: 100

# Figure 8: modulation and length are those of `convergence`.
precision:
  waveform: complex
  R: 1
  steps: [0.002, 0.005, 0.01, 0.02, 0.05, 0.1]
  iterations: 150

# The claims on the linear theory are tested with modulation this weak, sampled at most as finely
# and as long as figure 3.
linear_theory:
  amplitude: 0.002
  slow: 0.41 # below the carrier
  fast: 3.73 # above it
  harmonic: 3 # at a multiple of it
  alpha: 0.5 # the decay of the spectrum in Appendix B
  iterations: 10

# Your own files: one job for each file and channel. For example:
#   - {path: data/*.csv, channels: [ECG, PPG], fs: 100}
recordings: []

# Sweeps, for `snakemake --cores all studies`. A study runs the product of its lists.
# A range such as {from: 0.25, to: 4, count: 5, log: true} may stand for any list of numbers.
studies:
  breakdown:
    caption: >-
      Where each proxi-phase converges, stalls or turns back. The analytic one turns back under deep
      modulation, also at R = 0.6 to 0.8, and whether it does depends on the length of the record.
    method: [paper]
    proxi: [analytic, length]
    R: [0.25, 0.5, 0.6, 0.7, 0.8, 1, 2, 4, 8, 16]
    depth: [0.1, 0.2, 0.25, 0.27, 0.28, 0.29, 0.3, 0.315]
    periods: [12, 24, 95]
    step: [0.02]
    iterations: [30]
    plot: {x: R, y: depth, rows: proxi, columns: periods, value: outcome}
  methods:
    caption: Phase error against the speed R of the modulation.
    method: &all
      [line, hilbert, extended_hilbert, bandpass, bandpass_wide, events, emd, ssq, damoco, paper,
       lowpass_paper, demodulate]
    waveform: [simple, complex]
    R: [0.25, 0.5, 1, 2, 4, 8]
    noise: [0, 0.05]
    plot: {x: R, columns: waveform, rows: noise}
  noise:
    caption: Phase error against white noise, as a share of the signal's standard deviation.
    method: *all
    waveform: [simple, complex]
    R: [0.25, 1]
    periods: [48]
    noise: [0.01, 0.05, 0.2, 0.5, 1, 2]
    seed: [0, 1, 2, 3, 4]
    plot: {x: noise, columns: waveform, rows: R}
  sampling:
    caption: Phase error against the samples a cycle, under 5 % noise.
    method: *all
    waveform: [simple, complex]
    periods: [48]
    step: [0.025, 0.05, 0.1, 0.2, 0.4, 0.8]
    noise: [0.05]
    seed: [0, 1, 2, 3, 4]
    plot: {x: samples_per_cycle, columns: waveform}
  length:
    caption: Phase error against the length of the record, under 5 % noise.
    method: *all
    waveform: [simple, complex]
    periods: [6, 12, 24, 48, 95]
    noise: [0.05]
    seed: [0, 1, 2, 3, 4]
    plot: {x: periods, columns: waveform}
  oscillator:
    caption: >-
      A forced Stuart–Landau oscillator: phase error relative to one step of the paper's method.
      Iterating helps where the map is blue.
    family: [stuart_landau]
    method: [one_step, paper, demodulate]
    waveform: [simple, complex]
    mu: [0.05, 0.2, 1, 5, 25]
    nu: [0.17, 0.41, 0.73, 1.41, 2.41, 3.73]
    plot: {x: nu, y: mu, columns: method, rows: waveform, relative_to: one_step}

# The coupling function Q of that oscillator, recovered from the demodulated phase.
coupling:
  waveforms: [simple, complex]
  oscillator: {alpha: 0.3, force: 0.1, nu: 1.41}
  mu: [25, 0.2]
  step: 0.05
  periods: 200
  order: 3 # Fourier modes in each angle, of the true Q and of DAMOCO's
  # Two noisy phase oscillators: da/dt = 1 + strength (sin(b - a) + 0.5 sin(a + b)), db/dt = frequency.
  pair: {strength: 0.1, frequency: 0.618, diffusion: 0.001, noise: 0.05, periods: 400, seeds: 5}
  # x'' = mu (1 - x^2) x' - frequency^2 x + kicks, and the first also gets strength (x2' - x1').
  van_der_pol:
    {mu: 0.5, frequencies: [1.11, 0.89], strength: 0.05, kicks: 0.02, noise: 0.05, periods: 300, seeds: 3}

# The phase in real time, beside the endpoint-corrected Hilbert transform. The modulation is that of
# `convergence`.
real_time:
  R: [0.25, 0.5, 1, 2]
  noise: 0.05
  step: 0.1
  periods: 300
