"""Which methods a name stands for. The first that covers a problem and does not give up answers it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from faultsim.base.job import Steps, named
from faultsim.core.answer import Answer
from faultsim.core.problem import Declined, Method, Problem, Task, Unanswerable
from faultsim.methods import bounded, enumeration, exact, guarantees, listing, sampling, stratified
from faultsim.methods.rare import estimator as rare

METHODS: Mapping[str, Sequence[Method]] = {
    "auto": (exact, enumeration, listing, stratified, rare, bounded, sampling),
    "exact": (exact, enumeration, stratified, listing),
    "stratified": (stratified, enumeration),
    "rare": (rare,),
    "bounded": (bounded,),
    "sample": (sampling,),
}


def covering(problem: Problem, name: str) -> list[Method]:
    """Raises `Unanswerable` if there are none, which is known before any work."""
    refusals = [method.refuses(problem) for method in METHODS[name]]
    if all(refusals):
        # Under an exact number of faults, the second of several methods is the one that is meant for it.
        second_speaks = not problem.faults.independent and len(refusals) > 1
        reason = refusals[1 if second_speaks else 0]
        raise Unanswerable(f"method={name} does not cover {reason}. Use method=auto or method=sample.")
    return [method for method, refusal in zip(METHODS[name], refusals, strict=True) if not refusal]


def answer(problem: Problem, task: Task) -> Steps[Answer]:
    """Raises `Unanswerable` if every method refuses or declines."""
    declined = []
    for method in covering(problem, task.method):
        found = yield from named(method.PHASE, method.plan(problem, task))
        if isinstance(found, Declined):
            declined.append(found)
            continue
        if task.method == "exact" and found.method != "exact":
            note = (
                "Some numbers of faults have too many sets to enumerate, and were sampled. max_sets raises the limit."
            )
            found = replace(found, notes=(note,))
        return (yield from named("seeking a guarantee", guarantees.added(problem, task, found)))
    told = [each for each in declined if each.cure or each is declined[0]]
    cures = ", or ".join([*(each.cure for each in told if each.cure), "use method=auto"])
    why = ", and ".join(each.reason for each in told)
    raise Unanswerable(f"the network is too wide for method={task.method}: {why}. {cures[0].upper()}{cures[1:]}.")
