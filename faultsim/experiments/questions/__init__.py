"""The questions. Each is one file here, and one line below."""

from faultsim.experiments.questions.connectivity import EF
from faultsim.experiments.questions.menger import MEF

QUESTIONS = {
    question.name: question
    for question in (
        EF,
        MEF,
    )
}
