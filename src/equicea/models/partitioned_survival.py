"""`model = "partitioned-survival"`: a cohort whose states are filled from survival curves, as is usual in oncology.

Its rewards, discounting and trace are the Markov cohort's. Only the step from one cycle to the next differs, which is
in `parameters/partitions.py`.
"""

from collections.abc import Sequence
from dataclasses import replace

from equicea._core.errors import Place, Problems, refuse
from equicea._core.labels import CONDITION, CYCLE, GROUP, POLICY, STATE, Labels
from equicea.models.cohort import cohort_model
from equicea.models.model import Model
from equicea.parameters.declaration import SHARE, Parameter
from equicea.parameters.entries import Entry
from equicea.parameters.formulas import Number
from equicea.parameters.rows import Row
from equicea.parameters.slots import START, SURVIVAL, TRANSITION
from equicea.settings.analysis import Settings
from equicea.settings.cohort import PARTITIONED_SURVIVAL

SURVIVAL_CURVE = Parameter(
    SURVIVAL,
    "the share in a living state or an earlier one at the end of the cycle",
    0,
    SHARE,
    (POLICY, GROUP, CONDITION, STATE, CYCLE),
)


def partitioned_survival_model(settings: Settings, place: Place) -> Model:
    """The cohort model, with `survival` in place of `transition`."""
    model = cohort_model(settings, place)
    labels = settings.labels
    if labels.dead != (len(labels.states) - 1,):
        raise refuse(
            place.under("cohort.dead"),
            "a partitioned survival model has one dead state, which comes last. List the states in order, as in "
            'states = ["progression-free", "progressed", "dead"], with dead = ["dead"].',
        )
    parameters = [SURVIVAL_CURVE if parameter.name == TRANSITION else parameter for parameter in model.parameters]
    return replace(model, name=PARTITIONED_SURVIVAL, parameters=tuple(parameters))


def with_everyone_in_first_state(
    entries: Sequence[Entry], labels: Labels, place: Place, problems: Problems
) -> list[Entry]:
    """The table's entries, and the `start` that the model implies. Refuses the rows of a Markov cohort."""
    kept = []
    for entry in entries:
        if entry.parameter not in (START, TRANSITION):
            kept.append(entry)
            continue
        problems.add(
            entry.row.place.at("parameter"),
            f"a partitioned survival model has no {entry.parameter}: everyone starts in the first state, and survival "
            'says who is where. Remove this row, or use model = "cohort".',
        )
    in_first_state = (None, None, None, 0, None)
    name = labels.name(START, in_first_state)
    row = Row(place.under("model"), START, formula="1")  # a formula, so that no sensitivity analysis varies it
    return [*kept, Entry(row, in_first_state, name, name, (0, 1), Number(1))]
