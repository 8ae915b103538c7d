import pandas as pd
import pytest

import elasticities as el
from tests.helpers import assert_balanced, cells, entry
from tests.sources.downloads import comtrade

WEIGHTED = pd.DataFrame(
    {"H5": [10121, 10121, 10129], "H4": [10110, 10190, 10190], "weight": [0.25, 0.75, 1]}
)


@pytest.fixture
def workbook(tmp_path):
    """A UN workbook, whose correlation sheet must not be taken for its conversion sheet."""
    sheets = {
        "Correlation": [
            ["Between", "", ""],
            ["HS 2012", "HS 1992", "Relationship"],
            ["010110", "010111", "n:n"],
            ["010110", "010120", "n:n"],
        ],
        "Conversion": [
            ["From", "To"],
            ["HS 2012", "HS 1992"],
            ["010110", "010111"],
            ["010190", "010119"],
        ],
    }
    with pd.ExcelWriter(tmp_path / "un.xlsx") as writer:
        for name, rows in sheets.items():
            pd.DataFrame(rows).to_excel(writer, sheet_name=name, header=False, index=False)
    return tmp_path / "un.xlsx"


def test_a_split_conserves_value_and_quantity():
    download = comtrade({}, {"cmdCode": "010129", "primaryValue": 25, "netWgt": 12.5})
    imports = el.read_imports(download, concordances=WEIGHTED)
    assert cells(imports) == {("USA", 2019, "010110"): 25, ("USA", 2019, "010190"): 100}
    assert imports["unit_value"].tolist() == [10, 5]
    assert_balanced(el.audit(imports))


def test_tables_chain_and_each_row_starts_from_its_own_revision(workbook):
    older = [{"period": 2015, "classificationCode": "H4", "cmdCode": "010110"}]
    older += [{"period": 1995, "classificationCode": "H0", "cmdCode": "010111"}]
    imports = el.read_imports(comtrade({}, *older), concordances=[WEIGHTED, workbook])
    assert imports[["year", "good", "value"]].to_numpy().tolist() == [
        [1995, "010111", 100], [2015, "010111", 100], [2019, "010111", 25], [2019, "010119", 75],
    ]  # fmt: skip
    assert entry(imports, "revision")["detail"] == "HS1992"


def test_trade_as_reported_and_as_converted_is_counted_once():
    converted = comtrade({"classificationCode": "H4", "cmdCode": "010190"})
    imports = el.read_imports([comtrade({"cmdCode": "010129"}), converted], concordances=WEIGHTED)
    assert cells(imports) == {("USA", 2019, "010190"): 100}


def test_a_code_that_the_table_lacks_is_kept_and_named():
    with pytest.warns(el.DataWarning, match=r"not in the concordance.*271000 \(50.0% of trade\)"):
        imports = el.read_imports(comtrade({}, {"cmdCode": "271000"}), concordances=WEIGHTED)
    assert imports["value"].sum() == 200


def test_mixed_revisions_draw_a_warning_with_their_share():
    download = comtrade({"primaryValue": 300}, {"period": 2015, "classificationCode": "H4"})
    with pytest.warns(
        el.DataWarning, match=r"mixed HS revisions: beside HS2017 .*HS2012.*25.0% of trade"
    ):
        el.read_imports(download)


def test_merged_tariffs_are_import_weighted_and_else_simple_means():
    lines = pd.DataFrame(
        {"importer": "USA", "good": [10121, 10129], "tariff": [0.1, 0.5], "value": [100, 25]}
    )
    options = {"concordances": WEIGHTED, "source_revision": 2017}
    converted = el.read_tariffs(lines, **options)
    assert converted["value"].tolist() == [25, 100]
    assert converted["tariff"].tolist() == pytest.approx([0.1, 0.2])
    unweighted = el.read_tariffs(lines.drop(columns="value"), **options)
    assert unweighted["tariff"].tolist() == pytest.approx([0.1, (0.075 + 0.5) / 1.75])


def test_elasticities_convert_with_the_table_or_against_it():
    table = pd.DataFrame(
        {"importer": "USA", "good": [10121, 10129], "elasticity": [-1, -5], "share": [-0.04, -0.01]}
    )
    older = el.read_elasticities(table, concordances=WEIGHTED, source_revision="HS2017")
    assert older["good"].tolist() == ["010110", "010190"]
    assert older["elasticity"].tolist() == pytest.approx([-1, -2])
    assert older["share"].sum() == pytest.approx(-0.05)
    newer = el.read_elasticities(older, concordances=WEIGHTED, source_revision="H4", revision="H5")
    assert newer.set_index("good")["elasticity"].to_dict() == pytest.approx(
        {"010121": -1.75, "010129": -2}
    )


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (
            {"classificationCode": "H6"},
            {"concordances": WEIGHTED},
            "no concordance leads from it to HS2012",
        ),
        ({"classificationCode": "HS"}, {"concordances": WEIGHTED}, "do not say which HS revision"),
        ({}, {"concordances": WEIGHTED.assign(weight=0.4)}, "do not sum to 1"),
        ({}, {"concordances": WEIGHTED.drop(columns="weight")}, "several new codes and no weights"),
        ({}, {"revision": "HS1993"}, "not a revision"),
    ],
)
def test_what_cannot_be_converted_is_refused(change, options, message):
    with pytest.raises(el.InputError, match=message):
        el.read_imports(comtrade(change), **options)
