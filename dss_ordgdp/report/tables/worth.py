"""What the plan is worth: its findings, tables and curves."""

from dss_ordgdp.grid import KINDS, Benefit, Outages, Plan, Sensitivity, Worth
from dss_ordgdp.report.facts.own_words import display_names
from dss_ordgdp.report.rendering.table import Column, Row, Table
from dss_ordgdp.support.phrases import counted, listed, money, number, percent, significant

SOURCE_LABELS = {
    "customers": "Shorter outages for other customers",
    "critical_loads": "Shorter outages for critical loads",
    "repairs": "Fewer repairs",
    "fuel": "Fuel for generators",
}


def worth_of(plan: Plan) -> Worth | None:
    return plan.evaluation.worth if plan.evaluation else None


def illustrative_text(illustrative: tuple[str, ...]) -> str:
    return f"Illustrative: it rests on the built-in {listed(illustrative)}." if illustrative else ""


def worth_tables(plan: Plan, worth: Worth) -> dict[str, Table]:
    designs = {"This plan": worth.plan, "No upgrades": worth.no_upgrades}
    designs |= {"Your own design": worth.own_design} if worth.own_design else {}
    shown = display_names(plan.study.network)
    return {
        "outages": _outages(worth, designs),
        "benefit": _benefit(plan, worth),
        "sensitivity": _sensitivity(worth),
        "build_order": _build_order(plan, worth, shown),
        "critical_hours": _critical_hours(designs, shown),
        "fuel": _fuel(worth.plan, shown),
        "restoration": _restoration(designs),
    }


def chart_data(plan: Plan, worth: Worth) -> dict[str, object]:
    curves = [
        ("No upgrades", worth.no_upgrades),
        ("This plan", worth.plan),
        ("Your own design", worth.own_design),
    ]
    return {
        "currency": plan.study.currency,
        "restoration": [{"label": label, "points": own.restoration_curve} for label, own in curves if own],
        "buildOrder": [(project.cost, project.benefit_per_storm) for project in worth.build_order],
    }


def _outages(worth: Worth, designs: dict[str, Outages]) -> Table:
    rows: list[Row] = [
        (f"{title}, {level}", *(getattr(own, name)[key] for own in designs.values()))
        for title, name in (
            ("Customer-hours", "customer_hours"),
            ("Unserved kWh", "unserved_kwh"),
            ("Hours to restore everyone", "hours_to_restore"),
        )
        for key, level in (("mean", "mean"), ("p95", "1 storm in 20"))
    ]
    rows += [
        (
            f"Customers out beyond {hours} h, mean",
            *(own.customers_out_beyond[hours] for own in designs.values()),
        )
        for hours in worth.plan.customers_out_beyond
    ]
    rows.append(("Breaks to repair, mean", *(own.repairs for own in designs.values())))
    note = (
        f"For one storm, from {counted(worth.storms, 'fresh storm')}, with {counted(worth.customers, 'customer')} "
        f"and {counted(worth.crews, 'crew')}."
    )
    return Table(
        "Outages", note, (Column("Figure"), *(Column(label, "number", 1) for label in designs)), rows
    )


def _benefit(plan: Plan, worth: Worth) -> Table:
    benefits = {"This plan": worth.benefit} | (
        {"Your own design": worth.own_benefit} if worth.own_benefit else {}
    )
    currency, ours = plan.study.currency, worth.benefit

    def figures(benefit: Benefit) -> dict[str, str | float | None]:
        interval, ratios, even = (
            benefit.per_storm_interval,
            benefit.ratio_interval,
            benefit.break_even_storms_a_year,
        )
        mark = " (illustrative)" if worth.illustrative else ""
        return {
            **{label: benefit.by_source[key] for key, label in SOURCE_LABELS.items()},
            "Benefit of each storm": benefit.per_storm,
            "Its 95% interval": interval and " to ".join(money(end, currency) for end in interval),
            "Benefit a year": benefit.annual,
            "Present value of the benefit": benefit.present_value,
            "Present cost, with upkeep": benefit.present_cost,
            "Benefit-cost ratio": None if benefit.ratio is None else number(benefit.ratio, 2) + mark,
            "95% interval of the ratio": ratios and " to ".join(number(end, 2) for end in ratios),
            "Storms a year to break even": "never" if even is None else significant(even) + mark,
        }

    columns = [figures(benefit) for benefit in benefits.values()]
    rows: list[Row] = [
        (title, *(column[title] for column in columns))
        for title in columns[0]
        if any(column[title] is not None for column in columns)
    ]
    note = (
        f"Against no upgrades. Intervals allow for the sampling of storms alone. {extrapolation_text(ours)}"
    )
    titles = (Column("Figure"), *(Column(label, "money") for label in benefits))
    return Table("Benefit and cost", note.strip(), titles, rows)


def extrapolation_text(benefit: Benefit) -> str:
    if benefit.per_storm <= 0 or benefit.extrapolated < 0.001 * benefit.per_storm:
        return ""
    share = percent(benefit.extrapolated / benefit.per_storm)
    return f"{share} of the benefit is extrapolated, from outages longer than any with a known cost."


def _sensitivity(worth: Worth) -> Table:
    columns = (
        Column("Case"),
        Column("Benefit of each storm", "money"),
        Column("Benefit-cost ratio", "number", 2),
        Column("Storms a year to break even", "number", 2),
    )
    cases: dict[str, Benefit | Sensitivity] = {"As studied": worth.benefit}
    cases |= {case.case: case for case in worth.sensitivity}
    rows = [(label, own.per_storm, own.ratio, own.break_even_storms_a_year) for label, own in cases.items()]
    note = f"The same plan, with one figure changed. {illustrative_text(worth.illustrative)}".strip()
    return Table("If the figures differ", note, columns, rows).without_empty_columns()


def _build_order(plan: Plan, worth: Worth, shown: dict[str, str]) -> Table:
    on_loads = [kind for kind in KINDS.values() if kind.sits_on == "load"]
    labels = {kind.label_of(load): kind.label_of(name) for kind in on_loads for load, name in shown.items()}
    columns = (
        Column("Project", "number"),
        Column("Year", "number"),
        Column("Upgrades"),
        Column("Cost", "money"),
        Column("Benefit it adds to each storm", "money"),
        Column("Benefit-cost ratio", "number", 2),
        Column("Cost so far", "money"),
        Column("Benefit so far", "money"),
        Column("Customer-hours left", "number"),
    )
    rows: list[Row] = []
    whole, spent, gained = worth.benefit, 0.0, 0.0
    for position, project in enumerate(worth.build_order, 1):
        cost, gain = project.cost - spent, project.benefit_per_storm - gained
        ratio = None
        if whole.ratio and cost > 0:
            ratio = whole.ratio * (gain / whole.per_storm) / (cost / worth.build_order[-1].cost)
        spent, gained = project.cost, project.benefit_per_storm
        upgrades = listed([labels.get(label, label) for label in project.upgrades])
        rows.append(
            (position, project.year, upgrades, cost, gain, ratio, spent, gained, project.customer_hours)
        )
    note = (
        "Each project is judged with all before it built, by the benefit that it adds for its cost. Only the whole "
        f"plan is shown to meet the criteria and checked in AC. {illustrative_text(worth.illustrative)}"
    )
    if plan.study.economics.yearly_budget is None:
        note += " Set Yearly budget in the workbook to split it into years."
    return Table("Build order", note, columns, rows).without_empty_columns()


def _critical_hours(designs: dict[str, Outages], shown: dict[str, str]) -> Table:
    levels = {"mean": "mean", "p95": "1 storm in 20"}
    columns = [Column(f"{label}, {level}", "number", 1) for label in designs for level in levels.values()]
    ours = designs["This plan"].critical_load_hours
    loads = sorted(ours, key=lambda load: -ours[load]["mean"])
    rows: list[Row] = [
        (load, *(own.critical_load_hours[load][key] for own in designs.values() for key in levels))
        for load in loads
    ]
    note = "Hours without power in a storm, the longest first. A load on a backup generator has none."
    table = Table("Critical hours out", note, (Column("Load"), *columns), rows)
    return table.with_display_names("Load", [shown.get(load) for load in loads])


def _fuel(outages: Outages, shown: dict[str, str]) -> Table:
    levels = {"mean": "Mean", "p95": "To last 19 storms in 20", "max": "Worst storm"}
    columns = (
        Column("Generator"),
        Column("Mean output (kWh)", "number"),
        *(Column(f"{title} (gal)", "number") for title in levels.values()),
    )
    rows: list[Row] = [
        (f"Backup of {n.name}" if n.is_backup else n.name, n.kwh["mean"], *(n.gallons[key] for key in levels))
        for n in outages.fuel
    ]
    names = [f"Backup of {shown[n.name]}" if n.is_backup and n.name in shown else None for n in outages.fuel]
    table = Table("Fuel", "What each generator burns until the grid is back.", columns, rows)
    return table.with_display_names("Generator", names)


def _restoration(designs: dict[str, Outages]) -> Table:
    rows: list[Row] = [(label, *point) for label, own in designs.items() for point in own.restoration_curve]
    columns = (
        Column("Design"),
        Column("Hours", "number", 1),
        Column("Customers out for longer", "number", 1),
    )
    return Table("Restoration", "The restoration curves: means over the fresh storms.", columns, rows)
