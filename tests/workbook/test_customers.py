"""Customers, their classes and the money figures, as the workbook gives them."""

from dataclasses import replace

import openpyxl
import pytest

from dss_ordgdp.errors import InputError
from dss_ordgdp.grid.customers import InterruptionCost, with_customers
from dss_ordgdp.outages.assumptions import illustrative_figures
from dss_ordgdp.workbook import write_study
from tests.workbook.samples import FEEDER, LINE_CODES, cell, fresh_book, put, read
from tests.workbook.test_changed_model import refreshed, warned
from tests.workbook.test_field_rules import as_first_released


def test_what_init_estimates_stays_an_estimate_until_it_is_changed(book, tmp_path, clean):
    assert [cell(book, "Loads", "hospital", title).value for title in ("Customers", "Customer class")] == [
        60,
        "residential",
    ]
    assert "customer counts" in illustrative_figures(clean)
    put(book, "Loads", "hospital", Customers=1, Customer_class="Large Business", Outage_cost="$20k")
    put(book, "Loads", "mill", Customers=3, Customer_class=None)
    put(book, "Loads", "17", Customers=4)
    study = read(book, tmp_path)
    assert [
        (d.customers, d.customer_class, d.outage_cost_per_hour) for d in with_customers(study.network.loads)
    ] == [
        (1, "large business", 20_000),
        (3, "small business", None),
        (4, "residential", None),
    ]
    assert "customer counts" not in illustrative_figures(study)


def test_a_class_and_money_figures_of_ones_own(book, tmp_path):
    put(
        book,
        "Interruption costs",
        20,
        Customer_class="Farm",
        Outage_length="2 days",
        Cost_for_each_customer=900,
    )
    put(book, "Loads", "mill", Customer_class="farm")
    put(book, "Settings", "Discount rate", Value="5%")
    put(book, "Settings", "Switching hours", Value="30 min")
    study = read(book, tmp_path)
    assert study.interruption_costs[-1] == InterruptionCost("farm", 48, 900)
    assert (study.network.load["mill"].customer_class, study.economics.discount_rate) == ("farm", 0.05)
    assert study.settings.switching_hours == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("sheet", "row", "cells", "words"),
    [
        ("Loads", "mill", {"Customer_class": "residental"}, "K3.*no class 'residental'.*residential"),
        ("Loads", "mill", {"Customers": 2.5}, "J3.*whole number"),
        ("Interruption costs", 7, {"Cost_for_each_customer": 2}, "C7.*costs less than that of row 6"),
        ("Interruption costs", 7, {"Outage_length": 8}, "B7.*also in row 6"),
        ("Settings", "Crews", {"Value": 0}, "from 1 to"),
    ],
)
def test_faults_name_the_cell(book, tmp_path, sheet, row, cells, words):
    put(book, sheet, row, **cells)
    with pytest.raises(InputError, match=words) as raised:
        read(book, tmp_path)
    assert len(raised.value.faults) == 1


def test_a_class_in_use_needs_its_costs(book, tmp_path):
    book["Interruption costs"].delete_rows(2, 6)
    with pytest.raises(InputError, match="no row is for the class 'residential'"):
        read(book, tmp_path)


def test_an_older_workbooks_own_customers_column_stays_the_users(book, tmp_path, clean):
    as_first_released(book)["Loads"]["G1"], book["Loads"]["G2"] = "Customers", "St Mary's"
    study = read(book, tmp_path)
    assert study.network == clean.network
    assert any("'Customers' is taken for your own" in text for text in study.assumptions)
    write_study(FEEDER, tmp_path / "copy.xlsx", based_on=tmp_path / "study.xlsx", line_codes=LINE_CODES)
    assert read(openpyxl.load_workbook(tmp_path / "copy.xlsx"), tmp_path).network == clean.network
    book["Loads"]["G2"], book["Loads"]["H1"] = 7, "Customer class"
    assert read(book, tmp_path).network.load["hospital"].customers == 7


def test_a_refresh_keeps_an_estimate_in_step_with_its_load_and_leaves_a_count_alone(book, tmp_path):
    put(book, "Loads", "mill", Customers=3)
    book.save(tmp_path / "old.xlsx")
    grown = replace(FEEDER, loads=tuple(replace(d, kw=tuple(2 * kw for kw in d.kw)) for d in FEEDER.loads))
    write_study(grown, tmp_path / "new.xlsx", based_on=tmp_path / "old.xlsx", line_codes=LINE_CODES)
    new = openpyxl.load_workbook(tmp_path / "new.xlsx")
    assert [cell(new, "Loads", name, "Customers").value for name in ("hospital", "mill")] == [120, 3]
    assert read(new, tmp_path, grown).network.load["hospital"].customers is None


def with_counts(hospital, mill):
    counts = (hospital, mill, 2)
    return replace(
        FEEDER, loads=tuple(replace(d, customers=n) for d, n in zip(FEEDER.loads, counts, strict=True))
    )


def counts_and_classes(study):
    return [(load.customers, load.customer_class) for load in with_customers(study.network.loads)][:2]


def test_a_count_from_the_model_follows_it_and_a_typed_one_stays(tmp_path):
    book = fresh_book(tmp_path, with_counts(2, 10))
    put(book, "Loads", "mill", Customers=12)
    now = with_counts(70, 25)
    study, *_ = refreshed(book, tmp_path, now)
    assert counts_and_classes(study) == [(70, "residential"), (12, "residential")]
    assert (warned(study), study.network) == ("", read(book, tmp_path, now).network)


def test_a_count_that_an_older_workbook_cannot_tell_for_typed_is_named_until_it_is_checked(tmp_path):
    book = fresh_book(tmp_path, with_counts(20, 10))
    book["Loads"].delete_cols(cell(book, "Loads", 1, "Model customers").column)
    now = with_counts(70, 10)
    before = read(book, tmp_path, now)
    study, copy, _ = refreshed(book, tmp_path, now)
    assert [s.network.load["hospital"].customers for s in (before, study)] == [20, 70]
    assert all("hospital had 20 in Customers, and the model has 70" in warned(s) for s in (before, study))
    put(copy, "Loads", "hospital", Customers=20, To_check=None)
    checked = read(copy, tmp_path, now)
    assert (checked.network.load["hospital"].customers, warned(checked)) == (20, "")


def test_an_older_workbooks_estimate_gives_way_to_the_models_count(book, tmp_path):
    book["Loads"].delete_cols(cell(book, "Loads", 1, "Model customers").column)
    assert "figures are used for hospital, mill" in warned(read(book, tmp_path, with_counts(1, 3)))
    study, *_ = refreshed(book, tmp_path, with_counts(1, 3))
    assert (counts_and_classes(study), warned(study)) == ([(1, "large business"), (3, "small business")], "")


def test_an_older_workbooks_count_is_the_users_where_the_model_has_only_ones(book, tmp_path):
    book["Loads"].delete_cols(cell(book, "Loads", 1, "Model customers").column)
    put(book, "Loads", "mill", Customers=7)
    ones = replace(FEEDER, loads=tuple(replace(load, customers=1) for load in FEEDER.loads))
    study, *_ = refreshed(book, tmp_path, ones)
    assert ([load.customers for load in study.network.loads], warned(study)) == ([1, 7, 1], "")
