"""The likely ways for a network to split, which rare-event sampling aims at."""
