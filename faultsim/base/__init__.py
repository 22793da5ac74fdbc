"""The vocabulary that every other folder shares. It imports none of them.

Start at `job`, which says how work is asked for; `tally` is what the work leaves, and `estimate` makes probabilities
and intervals of that. `ratios` gives the error of a ratio, and `verdict` says what a bound rests on and whether it
meets a target. `arrays` names the kinds of array, `errors` the two errors that a user sees, `engine` chooses between
NumPy and compiled loops, `activity` tells the status line what is under way, and `interrupts` stops a command when it
is told to. `errors`, `activity`, `interrupts` and `version` need no NumPy, so the command line may import them at once.
"""
