# The paper's figures with the high-order scheme, at a tenth of the paper's sampling.
output: {results: scratch/precise/results, figures: scratch/precise/figures}
scheme: precise
embeddings: {step: 0.02}
error_spectra: {step: 0.02}
convergence: {step: 0.02}
arbitrary_frequency: {step: 0.02}
