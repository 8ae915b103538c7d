"""The rule engine that the policy commands share."""

import pandas as pd
import pytest

import elasticities as el
from tests.helpers import entry

LINES = pd.DataFrame(
    [
        ("USA", "CHN", "720810", 0.2),
        ("USA", "CAN", "720810", 0.1),
        ("USA", "CAN", "870323", 0.0),
        ("USA", "DEU", "870323", 0.4),
        ("CAN", "USA", "010121", 0.3),
        ("USA", "USA", "870323", 0.0),
    ],
    columns=["importer", "exporter", "good", "tariff"],
).assign(value=10.0)


def new_rates(*rules, **options):
    return (100 * el.smart(LINES, -1, rules=rules, **options).table["new_tariff"]).tolist()


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        (["set 5%"], [5, 5, 5, 5, 5, 0]),
        (["add 0.25 from China"], [45, 10, 0, 40, 30, 0]),
        (["add -15%"], [5, 0, 0, 25, 15, 0]),
        (["cut 50% into USA on 72, 8703.23"], [10, 5, 0, 20, 30, 0]),
        (["cap 25%"], [20, 10, 0, 25, 25, 0]),
        (["swiss"], [16 * t / (16 + t) for t in (20, 10, 0, 40, 30, 0)]),
        (["Swiss 25 % FROM eu"], [20, 10, 0, 25 * 40 / 65, 30, 0]),
        (["fta USA,Canada"], [20, 0, 0, 40, 0, 0]),
        (["fta USA,CAN except on 01"], [20, 0, 0, 40, 30, 0]),
        (["add 10% except from CAN on 87 except into CAN"], [30, 20, 0, 50, 30, 0]),
        (["add 10% into USA except from CAN", "add 25% from CHN"], [55, 10, 0, 50, 30, 0]),
        (["cap 15%", "add 10%"], [25, 20, 10, 25, 25, 0]),
    ],
)
def test_rules(rules, expected):
    assert new_rates(*rules) == pytest.approx(expected)


def test_a_scenario_file_names_groups_and_comes_first(save):
    path = save(
        'rules = ["set 50% on metals from Rivals"]\n[groups]\nmetals = ["72", "73"]\nrivals = ["CHN", "RUS"]\n',
        "s.toml",
    )
    with pytest.warns(el.DataWarning, match="names that match no line"):
        assert new_rates("cut 50%", scenario=path) == pytest.approx([25, 5, 0, 20, 15, 0])


def test_every_policy_function_takes_the_same_rules():
    lines, rule = LINES.iloc[:4], "cap 15% on 87"
    expected = (0.2 + 0.1 + 0 + 0.15) / 4
    assert el.restrictiveness(lines, -1, rules=rule).loc[0, "weighted_tariff"] == pytest.approx(
        expected
    )
    assert el.aggregate(lines, 0, rules=rule).table.loc[0, "new_weighted_tariff"] == pytest.approx(
        expected
    )
    result = el.gsim(lines, -1, rules=rule)
    assert result.flows["new_tariff"].mean() == pytest.approx(expected)
    assert entry(result.audit, "rule: cap 15% on 87")["value_share"] == 0.5


def test_a_rule_gives_no_rate_to_a_line_that_had_none():
    lines = LINES.iloc[:4].assign(tariff=[0.2, None, 0.2, 0.2])
    assert el.restrictiveness(lines, -1, rules="set 5%").loc[0, "coverage"] == 0.75


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("raise 10%", "must start with one of"),
        ("add 10", "Write it with a sign: 10%"),
        ("add ten", "one amount"),
        ("add 10% CHN", "one amount"),
        ("cut 120%", "from 0% to 100%"),
        ("set -100%", "above -100%"),
        ("add 10% except CAN", "'except' must be followed"),
        ("add 10% from CAN from CHN", "takes one list"),
        ("add 10% from Chnia", "'Chnia', which is no country"),
        ("add 10% on 1", "leading zeros"),
        ("add 10% into CHN", "reaches no line"),
        ("expand 10%", "reaches no quota"),
        ("fta", "no members"),
    ],
)
def test_bad_rules_are_explained(rule, message):
    with pytest.raises(el.InputError, match=message):
        new_rates(rule)


def test_a_partner_cannot_be_named_without_exporters():
    with pytest.raises(el.InputError, match="has no exporters"):
        el.restrictiveness(LINES.iloc[[0, 3]].drop(columns="exporter"), -1, rules="add 5% from CHN")


def test_the_eus_customs_union_holds_unless_partners_are_named():
    lines = pd.DataFrame({"exporter": ["FRA", "GBR", "CHN"]}).assign(
        importer="DEU", good="a", value=1, tariff=0.0, year=2019
    )
    for rule, expected in [("add 10% into EU", [0, 0, 0.1]), ("add 10% from GBR", [0, 0.1, 0])]:
        assert el.smart(lines, -1, rules=rule).table["new_tariff"].tolist() == expected
    assert el.smart(lines.assign(year=2022), -1, rules="add 10%").table["new_tariff"].tolist() == [
        0,
        0.1,
        0.1,
    ]
