"""Every number by which the estimator of yielding decides something, with its reason.

"Empirical" means set on the simulated frames and the measured records of docs/validation.md.
"""

# Below this prior probability (a drift of 0.1 %), no frame is fitted: a sound building's own softening would
# be all that it found.
LEAST_PRIOR = 1e-3
# Nor is one fitted if a linear model leaves less unexplained than this. Empirical: elastic frames leave at
# most 0.002, and the least yielded ones 0.04. The second figure is the same for the elastic fit in time.
LINEAR, ELASTIC = 0.012, 0.006

# The log Bayes factor for yielding is GAIN log(elastic misfit / yielding misfit) - OCCAM. Empirical: hinges
# lower the misfit of elastic structures by at most a tenth, and that of yielded ones by a third or more.
GAIN, OCCAM = 22.0, 4.5
# How often yielding goes unseen, so that finding none proves little. Empirical, on frames at twice their
# yield drift: where storeys share a span, the search for hinges fails in up to a tenth. Noise hides them in
# this multiple of `noise_share`, which is about a sixth of one-minute records with 20 % noise.
SEARCH_FAILS, NOISE_HIDES = 0.1, 2.5e4
# Sound buildings soften too, so it is at most this unless the hinges explain the records almost wholly.
MOST_EVIDENCE = 6.0
# A lasting offset adds at most this: a sensor may have slipped.
MOST_OFFSET_EVIDENCE = 4.0
# Between these misfits the frame goes from explaining the records to explaining nothing. Empirical: measured
# buildings leave 0.05 to 0.2.
EXPLAINED, UNEXPLAINED = 0.2, 0.4
# Signs of yielding are given up later, as a missed alarm is the worse error.
DISCREDITED = (0.25, 0.55)
# Above this probability of yielding, the drifts are those of the yielding frame.
POSSIBLE = 0.1

# The fit reaches this many times the first frequency, which holds a frame's first four modes.
HIGHEST = 8
# The damping ratio that the observer adds to the first mode: errors then die out within a cycle or two.
OBSERVER_DAMPING = 0.25
# The misfit is the model's and not noise, so a span's lines count as this many independent numbers, and never
# as truer than this share of the record. Both are empirical.
INDEPENDENT_ERRORS, LEAST_MISFIT = 40, 0.01
# Taller buildings are fitted with neighbouring storeys merged, as the time grows with the cube of their
# number.
MOST_STOREYS = 12
# So many mechanisms are fitted in full. Those within this cost of the best are rivals, at odds of e^-6.
MECHANISMS, RIVAL_COST = 3, 6.0

# Empirical: the share of the way to "all in this storey" that an interval goes at least, and the misfit at
# which it goes all the way. Then the 95 % errors of a storey's peak, and of its residual over its span's
# plastic drift.
LEAST_DOUBT, FULL_DOUBT = 0.5, 0.1
DIVISION_ERROR, RESIDUAL_ERROR = 0.15, 0.15

# Between these misfits, the frame's plastic drift goes from guiding the slow motion to not counting;
# empirical.
SHARPENING = (0.04, 0.15)

# A span moves as an isolation layer does if it takes this share of the whole sway, at this many times the
# drift ratio of any other span.
ISOLATED_SHARE, ISOLATED_RATIO = 0.55, 4.0
