"""What `tri` says of lines and groups that it knows little about."""

import pandas as pd
import pytest

import elasticities as el
from elasticities.models.restrictiveness.summary import of_restrictiveness

LINES = """importer,good,value,tariff,elasticity
Canada,010121,1250.5,0.05,-1.2
Canada,020130,34000.25,0.265,-0.85
Canada,870323,{},0.061,-2.1
Mexico,010121,800.75,0.1,-1.5
"""


@pytest.mark.parametrize(("cell", "said"), [("n/a", True), ("", True), ("0", False)])
def test_a_rate_without_a_value_is_said_to_have_no_weight(save, cli, cell, said):
    shown = cli(f"tri '{save(LINES.format(cell))}'")
    assert ("no value have no weight: 1 of CAN's 3 lines." in shown) == said


def test_a_group_whose_elasticities_are_all_means_has_no_interval(fit):
    own = fit.elasticities[["importer", "good"]].query("importer == importer.iloc[0]")
    others = own.head(2).assign(good=["970110", "970200"])
    lines = pd.concat([own, others]).assign(value=1e6)
    table = el.restrictiveness(
        lines.assign(tariff=range(len(lines))).eval("tariff = tariff / 50"), fit, by="chapter"
    )
    filled = table["chapter"] == "97"
    assert table.filter(regex="_(low|high)$")[filled].isna().all(axis=None)
    assert table.loc[~filled, "dwl_low"].notna().all()
    assert "- to -" not in str(of_restrictiveness(table))
