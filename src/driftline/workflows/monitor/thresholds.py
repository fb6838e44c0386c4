"""The numbers by which the monitor decides, each with its reason. Levels are ratios, so no unit enters."""

# The trigger, on each sensor's standard deviation in each second
MEMORY = 300  # s of background: longer than a distant earthquake takes to build up
WARM_UP = 3  # s before a background counts, so that a record with a short quiet start still triggers
PERSISTENCE = (
    3  # s in a row: a spike, a step or a slammed door raises one second, or two if it straddles them
)
QUIET = 2.0  # times the background: steady noise of a narrow band seldom stays above it
CODA = 0.05  # of the event's peak: what follows has under 0.3 % of its power, and need not be waited for
LULL = 5  # s of quiet that end an event: half a tall building's period. A later burst triggers anew.
ENVELOPE = 5  # s over which the largest level is the coda's: half a period of the tallest buildings
UNFINISHED = 0.25  # of the peak: a record that is cut off above it may have missed the largest motion

# The assessment
UNRECORDED = 1.0  # s without most of the sensors: enough to hide the largest cycle of a low building

# The state
FAULT_MEMORY = 600  # s without a fault before a sensor counts as sound again, so that one is told once
SILENCE = 60.0  # s without packets before a warning: twice the longest pause of 512 bytes at 25 Hz
ABANDONED = 300.0  # s without packets before an open event is assessed as it is: the power may have failed
PROGRAM_SECONDS = 60.0  # for the user's program, since the next event waits for it
