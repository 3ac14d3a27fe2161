"""The sentences on the value of information: which inputs are worth further research."""

import math

from equicea.report.facts import Facts, clear_sign
from equicea.report.numbers import exact
from equicea.report.words import listed, members, quoted


def worth(facts: Facts) -> list[str]:
    perfect = facts.records("information", measure="evpi", **facts.stated)
    if not perfect or not facts.varies or facts.choice is None or not facts.choice.best:
        return []
    evpi = perfect[0]
    if math.isnan(evpi.value):
        return []
    if evpi.value == 0:
        return ["Research on the uncertain inputs shows no value for this decision: no draw changes the choice."]
    ceiling = "for each such period" if facts.settings.priors else "on that basis"
    sentences = [
        f"Removing all the uncertainty in the inputs would be worth {facts.money(evpi.value, evpi.standard_error)} "
        f"on average, {facts.scope}. No study can be worth more {ceiling}."
    ]
    partial = facts.records("information", measure="evppi", **facts.stated)
    clear = sorted((row for row in partial if row.value > 0 and not row.noise), key=lambda row: -row.value)
    alone = [row for row in clear if len(members(row.inputs)) == 1][:3]
    if alone:
        values = [f"{quoted(facts.input_name(x.inputs))} ({facts.money(x.value, x.standard_error)})" for x in alone]
        lead = "The single input most worth knowing is" if len(alone) == 1 else "The inputs most worth knowing are"
        sentences[0] += f" {lead} {listed(values)}."
    elif any(not math.isnan(row.value) for row in partial):
        sentences.append("No input on its own has a value that can be told from simulation noise.")
    return [" ".join(sentences + _studies(facts))]


def _studies(facts: Facts) -> list[str]:
    costed = [row for row in facts.records("studies") if not math.isnan(row.expected_net_benefit)]
    if not costed:
        return []
    best = max(costed, key=lambda row: row.expected_net_benefit)
    if best.expected_net_benefit <= 0:
        close = dict.fromkeys(
            quoted(x.study) for x in costed if not clear_sign(x.expected_net_benefit, x.standard_error)
        )
        if not close:
            return ["Of the proposed studies whose cost is given, none is expected to be worth that cost."]
        return [
            "Of the proposed studies whose cost is given, none is shown to be worth that cost, but for "
            f"{listed(list(close))} the shortfall is within the simulation's error. More draws would settle it."
        ]
    gain = facts.money(best.expected_net_benefit, best.standard_error)
    years = f"{exact(facts.settings.information.years or 1)}-year span"
    doubt = (
        "" if clear_sign(best.expected_net_benefit, best.standard_error) else " That is within the simulation's error."
    )
    return [
        f"Of the proposed studies whose cost is given, the best buy is {quoted(best.study)} with a sample of "
        f"{best.sample_size:,.0f}. Over the decision's {years}, it is expected to be worth {gain} "
        f"more than it costs.{doubt}"
    ]
