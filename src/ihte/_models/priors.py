"""What the analysis believes about rhythms before it sees a record.

Each comment gives the unit, the meaning and the origin. A nat is a natural log unit of odds.
"Fitted" names the task of `benchmarks/calibrate.py` that gives the value. "Stated" is a judgement;
`benchmarks/scan.py` shows how other values fare.
"""

# What counts as a rhythm

#: Cycles. About three are the least that can repeat. Stated.
MIN_CYCLES = 2.7
#: Samples. The Nyquist limit, with room to see the noise on both sides of a line. Derived.
MIN_PERIOD = 2.25
#: Samples, unless a range asks for less. A faster rhythm beats against its alias for over five
#: samples. Derived.
DEFAULT_MIN_PERIOD = 2.5
#: Share of the variance. A fainter line is not the record's rhythm. Stated.
MIN_POWER_SHARE = 3e-4
#: Cycles. Two periods are the same if their counts drift apart by less. Derived: beyond a quarter
#: of a cycle, two sinusoids are anticorrelated.
MAX_DRIFT = 0.25
#: Cycles. A ratio of two periods that is this near a whole number is one. Stated.
WHOLE_TOLERANCE = 0.1
#: Ratio of rates. A tone that is this many times as fast as a rhythm is hum. Stated.
HUM_RATIO = 10.0

# Which rhythm a user means

#: No unit. The prior grows with this power of the variance that a rhythm explains. Fitted: prior.
POWER_EXPONENT = 3.9
#: No unit. It grows with this power of the evidence for each cycle. Fitted: prior.
CLARITY_EXPONENT = 2.4
#: No unit. It grows with this power of the number of cycles. Fitted: prior.
CYCLES_EXPONENT = 4.5
#: Share of a record. A rhythm that fills less may be a passing tone. Stated.
BRIEF = 0.1
#: No unit. Up to there, the prior grows with this power of that share. Stated: a tone that fills a
#: hundredth of a record needs ten times the energy of a rhythm that fills all of it.
DURATION_EXPONENT = 4.0
#: Waves. The most that one cycle is compared with. Stated.
MAX_WAVES = 6
#: Shares of the power. If 2, 3, or more waves differ by this much, they are one cycle. Stated: two
#: eclipses that differ are one orbit, and four like waves are an oscillator whose amplitude varies.
DECISIVE_SHARES = (0.004, 0.03, 0.3)
#: Probability that sinusoids in a lasting pattern are still cycles of their own. Stated.
ALTERNATION_PRIOR = 0.1
#: Probabilities that an interval is much nearer to the next but one than to the next: if events
#: come in pairs, and if each is only displaced at random. Stated.
ALTERNATION_CHANCES = (0.65, 0.39)
#: Nats for bursts of sound being pairs, as a heart's are, before their timing is seen. Stated.
PAIR_LOG_ODDS = -1.0
#: Nats by which a user's marks speak against the parts and multiples of their cycle. Stated.
MARKS_LOG_ODDS = 3.0
#: Nats for a rhythm against the cycles that a tracker counted in its place. Stated.
RECOUNTED_LOG_ODDS = -2.0

# A rhythm against noise

#: No unit. No model is exact, so its log odds against noise are multiplied by this. Fitted: noise.
NOISE_SLOPE = 0.33
#: Nats that are then added. Fitted: noise.
NOISE_OFFSET = 1.0
#: No unit. The same factor for the log odds between two aliases. Fitted: aliases.
ALIAS_TEMPERING = 0.49
#: No unit. Noise gets so many times ln n nats by chance in n cycles. Derived: such a record tells
#: about n periods an octave apart, each in about n ways.
TRIALS_EXPONENT = 2.0
#: No unit. A chance peak is always buried in noise, and a rhythm seldom. So the prior is this power
#: of its share in all that is as fast. Stated.
BURIED_EXPONENT = 0.8
#: Octaves. A range of one octave makes a rhythm so many times likelier. Stated: about eight are
#: searched without a range, and giving one doubles the odds.
RANGE_PRIOR = 16
#: Nats that a further hypothesis pays, once the usual one has found little. Stated.
FURTHER_TRIAL_PENALTY = 8.0
#: Nats a cycle. From so many on, single cycles show the rhythm. Stated.
CLEAR = 3.0
#: Nats a cycle of a very clear rhythm, such as a clean ECG. Stated.
VERY_CLEAR = 30.0
#: Nats a cycle that a flexible phase gains on noise: by coherence time, for the first 1, 4 and 15
#: harmonics, and with those of the envelope too. Fitted: penalties.
PENALTIES = {
    1: (2.4, 4.1, 5.3, 6.5),
    4: (1.2, 1.2, 1.2, 1.5),
    16: (0.19, 0.19, 0.24, 0.28),
    64: (0.017, 0.035, 0.043, 0.043),
    256: (0.0096, 0.0096, 0.011, 0.012),
    1024: (0.0036, 0.0036, 0.0036, 0.0036),
}
#: Probabilities that the fundamental of the value, and of the envelope, is there. That of harmonic
#: k is k times smaller. Stated.
HARMONIC_PRIOR = (0.8, 0.3)
#: Share of the variance. A rhythm that is fainter beside a trend is likelier its rounding. Stated.
MIN_SHARE_OF_TREND = 1e-5
#: Nats for a result being wrong in a way that no hypothesis foresaw: without any sign of misfit,
#: and for a unit of each sign in `_result/misfit.py`. Fitted by `benchmarks/reliability.py`.
MISFIT_WEIGHTS = (-5.9, 3.1, 2.1, 3.3, 2.6, 4.5, 4.5)

# How a rhythm changes

#: Cycles. The usual length and size of a cycle are medians over so many. Stated.
NEIGHBOURS = 11
#: Square radians a cycle. The phase diffusion of the most irregular rhythm. Derived from intervals
#: that scatter by a quarter, as in atrial fibrillation.
MAX_DIFFUSION = 2.0
#: Nats for a leap of the rate by an octave, the octave-jump cost of pitch trackers. Stated.
OCTAVE_JUMP_COST = 4.0
#: Nats for a start or a stop of the rhythm: one in 250 cycles. Stated.
SWITCH_COST = 5.5
#: Nats for a new waveform. Stated.
NEW_WAVEFORM_COST = 2.0
#: Nats for a cycle of an odd shape: one in seven, and one in three if the rhythm is irregular, as
#: a heart with ectopic beats is. Stated.
ODD_CYCLE_COSTS = (2.0, 1.1)
#: Share of the usual size by which that of a cycle scatters. Stated.
SIZE_SCATTER = 0.3
#: Probability that a cycle is of any smaller size instead. Stated.
FAINT_CYCLE_PRIOR = 0.02
#: Cycles. A heart may rest for so long, and its phase is still known. Stated.
LONGEST_REST = 2.75

# The intervals of a train of pulses

#: Standard deviation of the log interval in a steady rhythm. Stated.
STEADY_SCATTER = 0.1
#: The same for the early and for the late pulses of an irregular rhythm. Stated.
IRREGULAR_SCATTER = (0.35, 0.4)
#: Probability that an interval is a steady one. Stated.
STEADY_PRIOR = 0.4
#: Median change of the log interval, from which events at random times are likelier. Stated.
RANDOM_SCATTER = 0.28
#: Nats for events at random times, before their intervals are seen. Stated.
RANDOM_LOG_ODDS = -1.5
#: RMS harmonic number. A smoother waveform, such as a pulse wave, is no train of pulses. Stated.
MIN_SHARPNESS = 2.5
#: Standard deviations of the log intervals. A beat that comes earlier is premature. Stated.
PREMATURE_DEVIATIONS = 3.5
#: The least and the greatest log ratio for that. Stated: clinical rules take 10 to 20 % too early.
PREMATURE = (0.1, 0.25)

# Plain waves

#: Share of the waves on both sides. A smaller swing is a notch in a wave, and no wave. Stated.
NOTCH_SHARE = 0.3
#: Mean error in foreseeing a wave's log size from its neighbours: in a rhythm, and in smooth noise.
#: Then the probability that a rhythm's wave is as unforeseen as that of noise. Stated.
WAVE_SIZES = (0.12, 0.6, 0.3)
#: The same for its log length. Stated.
WAVE_LENGTHS = (0.07, 0.3, 0.15)
