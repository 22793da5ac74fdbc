"""The questions. Each is one file here, and one line below."""

from faultsim.experiments.questions.connectivity import EF
from faultsim.experiments.questions.damage import DAMAGE
from faultsim.experiments.questions.menger import MEF
from faultsim.experiments.questions.pairs import PAIRS
from faultsim.experiments.questions.traffic import TRAFFIC

QUESTIONS = {
    question.name: question
    for question in (
        EF,
        MEF,
        PAIRS,
        TRAFFIC,
        DAMAGE,
    )
}
