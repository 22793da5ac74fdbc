"""Fault injection over a mission: does the network work at every instant, as faults arrive and recover?

The model is that of the global fault model paper, called "the paper" here. Our copy has no title or authors.

`experiment.py` declares it, and `sites.py` turns its keys (`keys.py`) into a `Mission` (`mission.py`). To follow
one batch of trials, start at `MissionSampler` in `sampling.py`. `schedule.py` draws the faults, `sieve.py` drops those
that cannot matter, `timeline.py` lists the instants at which the state changes, and `outages.py` tests them. Where
failure is too rare for that, `choice.py` has `rare.py` draw the schedules, from the static model in `snapshot.py`.
`held_down.py` has the parts that are down throughout, and `mission_kernel.py` the compiled twins of the busiest loops.
`repairs.py` has the laws of repair times. `terms.py` sums breaches and credits, and `penalties.py` shows them.
`replay.py` exports one trial's schedule for a laboratory, and finds the outages of a given one.

The paper names field data as further work. `tickets.py` reads a log of outages, `fit.py` finds rates from it, and
`hindsight.py` what it did to each service.
"""
