# The whole graph at a coarse sampling, in folders of its own:
#   snakemake --cores all all studies --configfile workflow/configs/quick.yaml
output: {results: scratch/quick/results, figures: scratch/quick/figures}
embeddings: {step: 0.02, periods: 30}
error_spectra: {step: 0.02, periods: 150}
convergence: {R: [0.25, 8], step: 0.02, periods: 30, iterations: 20}
arbitrary_frequency: {step: 0.04, iterations: 20}
protophase: {iterations: 20}
precision: {steps: [0.02, 0.1], iterations: 40}
studies:
  breakdown:
    {method: [paper], proxi: [analytic, length], R: [0.25, 1], depth: [0.1, 0.3], periods: [24], step: [0.1]}
  methods: {R: [0.25, 1], noise: [0.05], periods: [16], step: [0.1]}
  noise: null
  sampling: null
  length: null
  oscillator: {waveform: [simple], mu: [0.2, 5], nu: [0.41, 2.41], periods: [20], step: [0.1]}
coupling:
  waveforms: [simple]
  mu: [25]
  periods: 50
  pair: {periods: 40, seeds: 1}
  van_der_pol: {periods: 40, seeds: 1}
real_time: {waveforms: [simple], R: [1], periods: 40}
