$schema: https://json-schema.org/draft/2020-12/schema
description: The configuration of the ihte workflow.
type: object
additionalProperties: false
required: [output, scheme, waveforms, analytic, embeddings, mode_damping, error_spectra, convergence,
  arbitrary_frequency, protophase, precision, linear_theory]
properties:
  output:
    description: Where to write.
    type: object
    additionalProperties: false
    required: [results, figures]
    properties:
      results: {description: Folder of the tables., type: string, minLength: 1}
      figures: {description: Folder of the figures., type: string, minLength: 1}
  memory_gb: {$ref: '#/$defs/positive', description: Memory that one job may need; by default that of
      the machine.}
  scheme: {$ref: '#/$defs/scheme', description: Numerical scheme of figures 1 and 3 to 7.}
  waveforms:
    description: Waveforms by name.
    type: object
    minProperties: 1
    propertyNames: {$ref: '#/$defs/name'}
    additionalProperties:
      description: A Fourier series, a formula, or a table.
      type: object
      additionalProperties: false
      properties:
        cos:
          description: Coefficients of cos(k phi), from k = 1.
          type: array
          items: {type: number}
        sin:
          description: Coefficients of sin(k phi), from k = 1.
          type: array
          items: {type: number}
        formula: {$ref: '#/$defs/formula', description: Arithmetic in phi.}
        table: {description: A file with one cycle at even steps., type: string, minLength: 1}
  signals:
    description: Your own signals by name.
    type: object
    propertyNames: {$ref: '#/$defs/name'}
    additionalProperties:
      description: x = S(phi(t)) + noise.
      type: object
      additionalProperties: false
      properties:
        phase: {$ref: '#/$defs/formula', description: 'phi, as arithmetic in t.'}
        frequency: {$ref: '#/$defs/formula', description: 'dphi/dt, as arithmetic in t.'}
        random:
          description: A smooth random factor on dphi/dt.
          type: object
          additionalProperties: false
          properties:
            depth: {description: Standard deviation of its logarithm., type: number, minimum: 0, maximum: 3, default: 0.2}
            bandwidth: {$ref: '#/$defs/positive', description: Its highest frequency., default: 0.5}
        waveform: {$ref: '#/$defs/name', description: A key of `waveforms`., default: simple}
        periods: {$ref: '#/$defs/periods', description: 'Length, in units of 2 pi.', default: 40}
        step: {$ref: '#/$defs/step', description: Sampling step., default: 0.02}
        noise: {$ref: '#/$defs/size', description: 'White noise, as a share of the standard deviation.', default: 0}
        seed: {description: Of the noise and the random factor., type: integer, minimum: 0, default: 0}
        iterations: {$ref: '#/$defs/count', description: Number of iterations., default: 20}
        proxi: {$ref: '#/$defs/proxi', description: The proxi-phase., default: length}
        scheme: {$ref: '#/$defs/scheme', description: By default that of the figures.}
        max_reversal: {$ref: '#/$defs/size', description: Deepest reversal (rad) that is flattened., default: 0}
  analytic:
    description: The analytic proxi-phase.
    type: object
    additionalProperties: false
    required: [waveforms, max_reversal, tolerant_reversal]
    properties:
      waveforms:
        description: Waveforms that are also run with it.
        type: array
        minItems: 1
        uniqueItems: true
        items: {$ref: '#/$defs/name'}
      max_reversal: {$ref: '#/$defs/size', description: Deepest reversal (rad) that is flattened.}
      tolerant_reversal: {$ref: '#/$defs/size', description: The same for the second set of runs.}
  embeddings:
    description: Figure 1.
    type: object
    additionalProperties: false
    required: [modulation, step, periods, shown]
    properties:
      modulation: {$ref: '#/$defs/two_frequency', description: phi = t + a sin(f t) + b cos(g t).}
      step: {$ref: '#/$defs/step', description: Sampling step.}
      periods: {$ref: '#/$defs/periods', description: 'Length, in periods of the carrier.'}
      shown:
        description: Iterations to draw.
        type: array
        minItems: 1
        uniqueItems: true
        items: {type: integer, minimum: 0}
  mode_damping:
    description: Figure 2.
    type: object
    additionalProperties: false
    required: [frequency, iterations]
    properties:
      frequency: {description: Of the first line; not a whole number., type: number, exclusiveMinimum: 1}
      iterations: {$ref: '#/$defs/count', description: Number of iterations.}
  error_spectra:
    description: Figure 3.
    type: object
    additionalProperties: false
    required: [step, periods, iterations, cases]
    properties:
      step: {$ref: '#/$defs/step', description: Sampling step.}
      periods: {$ref: '#/$defs/periods', description: 'Length, in periods of the carrier.'}
      iterations: {$ref: '#/$defs/count', description: Number of iterations.}
      cases:
        description: Modulations by name.
        type: object
        minProperties: 1
        propertyNames: {$ref: '#/$defs/name'}
        additionalProperties: {$ref: '#/$defs/two_frequency'}
  convergence:
    description: Figures 4 and 5.
    type: object
    additionalProperties: false
    required: [R, modulation, step, periods, iterations]
    properties:
      R:
        description: Speeds of the modulation.
        type: array
        minItems: 1
        uniqueItems: true
        items: {$ref: '#/$defs/positive'}
      modulation:
        description: phi = t + (a/R) cos(R omega1 t) + (b/R) cos(R omega2 t).
        type: object
        additionalProperties: false
        required: [a, b, omega1, omega2]
        properties:
          a: {description: First amplitude., type: number}
          b: {description: Second amplitude., type: number}
          omega1: {$ref: '#/$defs/size', description: First frequency.}
          omega2: {$ref: '#/$defs/size', description: Second frequency.}
      step: {$ref: '#/$defs/step', description: Sampling step.}
      periods: {$ref: '#/$defs/periods', description: 'Length, in periods of the carrier.'}
      iterations: {$ref: '#/$defs/count', description: Number of iterations.}
  arbitrary_frequency:
    description: Figure 6.
    type: object
    additionalProperties: false
    required: [waveform, step, iterations]
    properties:
      waveform: {$ref: '#/$defs/name', description: A key of `waveforms`.}
      step: {$ref: '#/$defs/step', description: Sampling step.}
      iterations: {$ref: '#/$defs/count', description: Number of iterations.}
  protophase:
    description: Figure 7.
    type: object
    additionalProperties: false
    required: [waveform, R, iterations]
    properties:
      waveform: {$ref: '#/$defs/name', description: A key of `waveforms`.}
      R: {$ref: '#/$defs/positive', description: Speed of the modulation.}
      iterations: {$ref: '#/$defs/count', description: Number of iterations.}
  precision:
    description: Figure 8.
    type: object
    additionalProperties: false
    required: [waveform, R, steps, iterations]
    properties:
      waveform: {$ref: '#/$defs/name', description: A key of `waveforms`.}
      R: {$ref: '#/$defs/positive', description: Speed of the modulation.}
      steps:
        description: Sampling steps.
        type: array
        minItems: 1
        uniqueItems: true
        items: {$ref: '#/$defs/step'}
      iterations: {$ref: '#/$defs/count', description: Number of iterations.}
  linear_theory:
    description: Tests of the linear theory.
    type: object
    additionalProperties: false
    required: [amplitude, slow, fast, harmonic, alpha, iterations]
    properties:
      amplitude: {$ref: '#/$defs/positive', description: Of the modulation.}
      slow: {description: A frequency below the carrier., type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}
      fast: {description: A frequency above it; not a whole number., type: number, exclusiveMinimum: 1}
      harmonic: {$ref: '#/$defs/count', description: A multiple of the carrier.}
      alpha: {$ref: '#/$defs/positive', description: Decay of the spectrum in Appendix B.}
      iterations: {$ref: '#/$defs/count', description: Number of iterations.}
  recordings:
    description: Your own files.
    type: array
    items:
      description: A file or a pattern, with the options of `ihte demodulate`.
      type: object
      additionalProperties: false
      required: [path]
      properties:
        path: {description: 'A path, or a pattern with * or **.', type: string, minLength: 1}
        channels:
          description: Names or numbers; or all. Needed if a file has several.
          type: array
          minItems: 1
          uniqueItems: true
          items:
            type: [string, integer]
        interference:
          description: Channels that disturb the others, and are taken out of them.
          type: array
          minItems: 1
          uniqueItems: true
          items:
            type: [string, integer]
        fs: {$ref: '#/$defs/positive', description: Sampling rate (Hz).}
        start: {$ref: '#/$defs/measure', description: 'After the first sample; seconds, or with a unit such as 12h.'}
        stop: {$ref: '#/$defs/measure', description: The same for the end.}
        combine:
          description: A phase for each channel, one joint phase, or the coupling of each pair.
          enum: [each, joint, pairs]
        frequency_range: {$ref: '#/$defs/bounds', description: 'Low and high bound; Hz, or with a unit such as 40bpm.'}
        period_range: {$ref: '#/$defs/bounds', description: 'The same as periods, such as [20h, 28h].'}
        marks:
          description: A file with one time for each cycle. The words {file} and {channel} are filled in.
          type: string
          minLength: 1
        cycle_start:
          description: Where in the waveform the phase is 0.
          enum: [peak, trough, rise, fall]
        range_a: {$ref: '#/$defs/bounds', description: Frequencies for the first channel of a pair.}
        range_b: {$ref: '#/$defs/bounds', description: The same for the second.}
        block: {description: 'Which recording, if the file holds several in a row.', type: integer, minimum: 0}
        time_column:
          description: The column of times, by name or number; or 'none'.
          type: [string, integer]
          minLength: 1
        time_unit: {description: 'Its unit, as for `--time-unit`.', type: string}
        decimal:
          description: Decimal mark.
          enum: [., ',']
        encoding: {description: Text encoding., type: string, minLength: 1}
        sheet: {description: Sheet of a workbook., type: string, minLength: 1}
        skip_rows:
          description: So many lines at the top are left out; or as for `--skip-rows`.
          type: [integer, string]
          minimum: 0
          pattern: '^(\d+(-\d*)?|bad)(, ?(\d+(-\d*)?|bad))*$'
        names_row: {description: 'The line with the names, from 1; 0 for none.', type: integer, minimum: 0}
        delimiter: {description: 'What stands between cells, or tab or space.', type: string, minLength: 1}
        transpose: {description: Each row is a channel., type: boolean}
        hold: {description: Each value holds until the time of the next row., type: boolean}
        event_times: {description: The file is a list of times., type: boolean}
        date_format: {description: In the codes of strftime., type: string, minLength: 1}
        missing:
          description: Words or numbers that stand for a missing sample.
          type: array
          items:
            type: [string, number]
  studies:
    description: Sweeps by name.
    type: object
    minProperties: 0
    propertyNames: {$ref: '#/$defs/name'}
    additionalProperties:
      description: Lists whose product is run.
      type: object
      additionalProperties: false
      properties:
        caption: {description: For the report., type: string, minLength: 1}
        family:
          description: quasiperiodic, two_frequency, arbitrary, stuart_landau, or keys of `signals`.
          type: array
          minItems: 1
          uniqueItems: true
          items: {$ref: '#/$defs/name'}
        method:
          description: Methods.
          type: array
          minItems: 1
          uniqueItems: true
          items:
            enum: [line, hilbert, extended_hilbert, bandpass, bandpass_wide, events, emd, ssq, damoco,
              one_step, paper, lowpass_paper, demodulate]
        waveform:
          description: Keys of `waveforms`.
          type: array
          minItems: 1
          uniqueItems: true
          items: {$ref: '#/$defs/name'}
        step:
          description: Sampling steps.
          type: array
          minItems: 1
          uniqueItems: true
          items: {$ref: '#/$defs/step'}
        periods:
          description: Lengths, in periods.
          type: array
          minItems: 1
          uniqueItems: true
          items: {$ref: '#/$defs/periods'}
        noise:
          description: White noise, as a share of the standard deviation.
          type: array
          minItems: 1
          uniqueItems: true
          items: {$ref: '#/$defs/size'}
        amplitude_modulation:
          description: Depth m in the factor 1 + m sin(w t).
          type: array
          minItems: 1
          uniqueItems: true
          items: {$ref: '#/$defs/size'}
        am_frequency:
          description: That w.
          type: array
          minItems: 1
          uniqueItems: true
          items: {$ref: '#/$defs/positive'}
        seed:
          description: Seeds of the noise.
          type: array
          minItems: 1
          uniqueItems: true
          items: {type: integer, minimum: 0}
        iterations:
          description: Iterations of the methods `paper` and `lowpass_paper`.
          type: array
          minItems: 1
          uniqueItems: true
          items: {$ref: '#/$defs/count'}
        proxi:
          description: Proxi-phases of the paper's method.
          type: array
          minItems: 1
          uniqueItems: true
          items: {$ref: '#/$defs/proxi'}
        scheme:
          description: Its numerical schemes.
          type: array
          minItems: 1
          uniqueItems: true
          items: {$ref: '#/$defs/scheme'}
        max_reversal:
          description: Deepest reversals (rad) of the analytic proxi-phase that are flattened.
          type: array
          minItems: 1
          uniqueItems: true
          items: {$ref: '#/$defs/size'}
        depth:
          description: 'quasiperiodic, two_frequency: a and b together.'
          type: array
          minItems: 1
          uniqueItems: true
          items: {$ref: '#/$defs/size'}
        omega1:
          description: 'quasiperiodic: first frequency.'
          type: array
          minItems: 1
          uniqueItems: true
          items: {$ref: '#/$defs/size'}
        omega2:
          description: 'quasiperiodic: second frequency.'
          type: array
          minItems: 1
          uniqueItems: true
          items: {$ref: '#/$defs/size'}
        R:
          description: 'quasiperiodic: speed of the modulation.'
          type: array
          minItems: 1
          uniqueItems: true
          items: {$ref: '#/$defs/positive'}
        a:
          description: 'quasiperiodic, two_frequency: first amplitude.'
          type: array
          minItems: 1
          uniqueItems: true
          items: {type: number}
        b:
          description: 'quasiperiodic, two_frequency: second amplitude.'
          type: array
          minItems: 1
          uniqueItems: true
          items: {type: number}
        f:
          description: 'two_frequency: first frequency.'
          type: array
          minItems: 1
          uniqueItems: true
          items: {$ref: '#/$defs/size'}
        g:
          description: 'two_frequency: second frequency.'
          type: array
          minItems: 1
          uniqueItems: true
          items: {$ref: '#/$defs/size'}
        mu:
          description: 'stuart_landau: stability of the cycle.'
          type: array
          minItems: 1
          uniqueItems: true
          items: {$ref: '#/$defs/positive'}
        alpha:
          description: 'stuart_landau: shear.'
          type: array
          minItems: 1
          uniqueItems: true
          items: {type: number}
        force:
          description: 'stuart_landau: strength of the force.'
          type: array
          minItems: 1
          uniqueItems: true
          items: {$ref: '#/$defs/size'}
        nu:
          description: 'stuart_landau: frequency of the force.'
          type: array
          minItems: 1
          uniqueItems: true
          items: {$ref: '#/$defs/positive'}
        plot:
          description: How to draw it; by default, curves along the longest list.
          type: object
          additionalProperties: false
          properties:
            x: {$ref: '#/$defs/axis', description: Horizontal axis.}
            y:
              description: 'Vertical axis: a score, or a list, which makes a heat map.'
              anyOf: [{$ref: '#/$defs/axis'}, {$ref: '#/$defs/score'}]
            rows: {$ref: '#/$defs/axis', description: One row of panels for each value.}
            columns: {$ref: '#/$defs/axis', description: One column of panels for each value.}
            value: {$ref: '#/$defs/score', description: What is drawn; by default phase_error.}
            relative_to: {description: Divide by the value of this method., type: string}
  coupling:
    description: Recovery of the coupling function.
    type: object
    additionalProperties: false
    required: [waveforms, oscillator, mu, step, periods, order]
    properties:
      waveforms:
        description: Observables.
        type: array
        minItems: 1
        uniqueItems: true
        items: {$ref: '#/$defs/name'}
      oscillator:
        description: The forced Stuart-Landau oscillator.
        type: object
        additionalProperties: false
        required: [alpha, force, nu]
        properties:
          alpha: {description: Shear., type: number}
          force: {$ref: '#/$defs/positive', description: Strength of the force.}
          nu: {$ref: '#/$defs/positive', description: Its frequency.}
      mu:
        description: Stabilities of the cycle.
        type: array
        minItems: 1
        uniqueItems: true
        items: {$ref: '#/$defs/positive'}
      step: {$ref: '#/$defs/step', description: Sampling step.}
      periods: {$ref: '#/$defs/periods', description: 'Length, in periods of the carrier.'}
      order: {$ref: '#/$defs/count', description: 'Fourier modes in each angle, for the true Q and for DAMOCO.'}
      pair:
        description: Two noisy phase oscillators, of which the second acts on the first.
        type: object
        additionalProperties: false
        properties:
          strength: {$ref: '#/$defs/positive', description: Of the coupling., default: 0.1}
          frequency: {$ref: '#/$defs/positive', description: Of the second oscillator., default: 0.618}
          diffusion: {$ref: '#/$defs/positive', description: Of each phase., default: 0.001}
          noise: {$ref: '#/$defs/size', description: 'White noise, as a share of the standard deviation.', default: 0.05}
          periods: {$ref: '#/$defs/periods', description: 'Length, in periods of the first.', default: 400}
          seeds: {$ref: '#/$defs/count', description: Number of realisations., default: 5}
      van_der_pol:
        description: Two noisy van der Pol oscillators, of which the second acts on the first.
        type: object
        additionalProperties: false
        properties:
          mu: {description: Their nonlinearity., type: number, minimum: 0.05, maximum: 5, default: 0.5}
          frequencies: {$ref: '#/$defs/range', description: Of the first and of the second., default: [1.11, 0.89]}
          strength: {$ref: '#/$defs/positive', description: Of the coupling through the velocities., default: 0.05}
          kicks: {$ref: '#/$defs/size', description: White noise on each velocity., default: 0.02}
          noise: {$ref: '#/$defs/size', description: 'White noise, as a share of the standard deviation.', default: 0.05}
          periods: {$ref: '#/$defs/periods', description: 'Length, in periods of a frequency of 1.', default: 300}
          seeds: {$ref: '#/$defs/count', description: Number of realisations., default: 3}
  real_time:
    description: The tracker beside ecHT, on the signals of figures 4 and 5 with noise.
    type: object
    additionalProperties: false
    properties:
      waveforms:
        description: Keys of `waveforms`.
        type: array
        minItems: 1
        uniqueItems: true
        items: {$ref: '#/$defs/name'}
        default: [simple, complex]
      R:
        description: Speeds of the modulation.
        type: array
        minItems: 1
        uniqueItems: true
        items: {$ref: '#/$defs/positive'}
        default: [0.25, 0.5, 1, 2]
      noise: {$ref: '#/$defs/size', description: 'White noise, as a share of the standard deviation.', default: 0.05}
      step: {$ref: '#/$defs/step', description: Sampling step., default: 0.1}
      periods: {description: 'Length, in periods of the carrier.', type: number, minimum: 20, default: 300}
$defs:
  name: {type: string, pattern: '^[A-Za-z0-9][A-Za-z0-9_-]*$'}
  positive: {type: number, exclusiveMinimum: 0}
  size: {type: number, minimum: 0}
  range: {type: array, minItems: 2, maxItems: 2, uniqueItems: true, items: {$ref: '#/$defs/positive'}}
  measure: {type: [number, string], minimum: 0, pattern: '^[\d.eE+-]+ ?/?[^\W\d]*$'}
  bounds: {type: array, minItems: 2, maxItems: 2, uniqueItems: true, items: {$ref: '#/$defs/measure', exclusiveMinimum: 0}}
  count: {type: integer, minimum: 1}
  step: {type: number, exclusiveMinimum: 0, maximum: 2}
  periods: {type: number, minimum: 4}
  axis:
    enum: [family, method, waveform, step, periods, noise, amplitude_modulation, am_frequency, seed, iterations,
      R, a, b, f, g, mu, alpha, force, nu, samples_per_cycle, proxi, scheme, max_reversal, depth, omega1, omega2]
  score: {enum: [phase_error, epsilon, cycle_slips, iterations_run, outcome]}
  proxi: {enum: [length, analytic]}
  scheme: {enum: [paper, precise]}
  formula: {type: [string, number], minLength: 1}
  steps:
    description: A range, which may stand for a list of numbers or inside one.
    type: object
    additionalProperties: false
    required: [from, to, count]
    properties:
      from: {description: The first value., type: number, minimum: -1.0e+99, maximum: 1.0e+99}
      to: {description: The last value., type: number, minimum: -1.0e+99, maximum: 1.0e+99}
      count: {description: The number of values., type: integer, minimum: 1, maximum: 10000}
      log:
        description: Whether they have equal ratios instead of equal differences.
        enum: [true, false, 'true', 'false', 'True', 'False', 'TRUE', 'FALSE', 'yes', 'no']
  two_frequency:
    description: phi = t + a sin(f t) + b cos(g t).
    type: object
    additionalProperties: false
    required: [a, f, b, g]
    properties:
      a: {description: First amplitude., type: number}
      f: {$ref: '#/$defs/size', description: First frequency.}
      b: {description: Second amplitude., type: number}
      g: {$ref: '#/$defs/size', description: Second frequency.}
