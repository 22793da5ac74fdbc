"""The questions. Each is one file here, and one line below. `faultsim list` shows them in this order."""

# ruff: noqa: F401, I001
from faultsim.experiments.inquiry import Question
from faultsim.experiments.questions.connectivity import EF
from faultsim.experiments.questions.menger import MEF
from faultsim.experiments.questions.pairs import PAIRS
from faultsim.experiments.questions.traffic import TRAFFIC
from faultsim.experiments.questions.damage import DAMAGE

QUESTIONS = {each.name: each for each in list(globals().values()) if isinstance(each, Question)}
