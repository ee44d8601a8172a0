"""Loads under the names that the planner gave them, in place of the model's."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace

from dss_ordgdp.grid import KINDS, CaseResult, Network, Plan, Study, Violation

Rewording = Callable[[Iterable[str]], tuple[str, ...]]


def display_names(network: Network) -> dict[str, str]:
    """By the model's name, for loads that have one. Loads that share one are told apart by the model's."""
    named = [load for load in network.loads if load.display_name]
    uses = Counter(load.display_name for load in named)
    return {
        load.name: f"{load.display_name} ({load.name})" if uses[load.display_name] > 1 else load.display_name
        for load in named
    }


def rewording(study: Study, storm_ids: Iterable[str] = ()) -> Rewording:
    """Puts display names into finished sentences.

    A model's name that could be a word, a figure or another element is replaced only where it is called a load.
    """
    network, options, shown = study.network, study.options, display_names(study.network)
    if not shown:
        return tuple
    others = {*network.bus, *network.edge, *storm_ids, network.name}
    others.update(*(kind.offers(options) for kind in KINDS.values() if kind.sits_on != "load"))
    distinct = {name for name in shown.keys() - others if re.search(r"[a-z].*[\d_]", name)}
    names = "|".join(map(re.escape, sorted(shown, key=len, reverse=True)))
    on_loads = [kind for kind in KINDS.values() if kind.sits_on == "load"]
    leads = "|".join(re.escape(lead) for k in on_loads for lead in (k.added.split("{")[0], f"{k.dropped} "))
    pattern = re.compile(rf"(?<![\w./\\-])([Ll]oad[ .]|{leads})?({names})(?![\w-]|\.\w)")

    def renamed(found: re.Match[str]) -> str:
        lead, name = found[1] or "", found[2]
        return lead.replace(".", " ") + shown[name] if lead or name in distinct else found[0]

    return lambda sentences: tuple(pattern.sub(renamed, sentence) for sentence in sentences)


def study_in_own_words(study: Study, reword: Rewording) -> Study:
    return replace(study, assumptions=reword(study.assumptions), warnings=reword(study.warnings))


def plan_in_own_words(plan: Plan) -> Plan:
    """For people to read. Only its sentences change."""
    if not display_names(plan.study.network):
        return plan
    reword = rewording(plan.study, (storm.id for storm in plan.scenarios))

    def violations(found: tuple[Violation, ...]) -> tuple[Violation, ...]:
        return tuple(replace(violation, text=reword([violation.text])[0]) for violation in found)

    def case(result: CaseResult) -> CaseResult:
        return replace(
            result,
            violations=violations(result.violations),
            inherited=violations(result.inherited),
            advice=reword(result.advice),
        )

    checked, enforcement = plan.validation, plan.enforcement
    if checked:
        checked = replace(
            checked, normal_day=case(checked.normal_day), scenarios=tuple(map(case, checked.scenarios))
        )
    return replace(
        plan,
        study=study_in_own_words(plan.study, reword),
        validation=checked,
        enforcement=enforcement and replace(enforcement, changes=reword(enforcement.changes)),
        warnings=reword(plan.warnings),
    )
