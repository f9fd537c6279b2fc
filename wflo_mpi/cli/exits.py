"""The exit statuses."""

FINISHED = 0
FAILED = 1
BAD_INPUT = 2
INFEASIBLE = 3
STOPPED = 75  # EX_TEMPFAIL: stopped by a signal after a checkpoint, so try again
