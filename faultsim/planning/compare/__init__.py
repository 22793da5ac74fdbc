"""`compare`: what got worse between two static cases, and what differs between them.

Start with `changes.py`, which judges the whole and each pair or demand. `paired.py` gives both sides the same random
faults, `matching.py` finds what is the same thing on both, and `differences.py` lists what is not.
"""
