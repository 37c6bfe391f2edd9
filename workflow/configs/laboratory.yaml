# Your own waveforms, signals and a study, in folders of their own:
#   make ARGS="all studies --configfile workflow/configs/laboratory.yaml"
output: {results: scratch/laboratory/results, figures: scratch/laboratory/figures}
waveforms:
  leaning: {formula: "cos(phi + 0.5*sin(phi))"}
  drawn: {table: docs/examples/cycle.csv}
signals:
  chirp: {waveform: complex, phase: "t + t**2/2000 + 0.3*sin(1.4*t)"}
  jump: {waveform: leaning, frequency: "1 + 0.2*tanh((t - 100)/5)", noise: 0.001}
  wander: {waveform: drawn, frequency: "sqrt(2)", random: {depth: 0.2, bandwidth: 0.5}, seed: 1}
# The paper's figures are drawn for every waveform, so they are sampled more coarsely here.
embeddings: {step: 0.02}
error_spectra: {step: 0.02}
convergence: {step: 0.02, iterations: 30}
arbitrary_frequency: {step: 0.02}
precision: {steps: [0.02, 0.05, 0.1]}
studies:
  mine:
    method: [paper]
    proxi: [analytic, length]
    R: {from: 0.25, to: 4, count: 5, log: true}
    depth: {from: 0.1, to: 0.4, count: 4}
    periods: [30]
    plot: {x: R, y: depth, columns: proxi}
  breakdown: null
  methods: null
  noise: null
  sampling: null
  length: null
  oscillator: null
coupling: null
real_time: null
