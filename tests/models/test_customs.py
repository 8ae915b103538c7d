"""A country's own records go into every model by flags alone."""

import pandas as pd
import pytest

import elasticities as el

RECORDS = "Year,HS,Country,Amount,quantity\n2019,100199000,105,2000,4\n2019,100199000,304,6000,9\n"
FLAGS = "--importer JPN --value-scale 1000 --local-currency --exchange-rates rates.csv --partner-codes codes.csv"
HEADERS = "{0} good=HS {0} exporter=Country {0} value=Amount"


@pytest.fixture(autouse=True)
def _files(save, monkeypatch):
    save("year,per_usd\n2019,100\n", "rates.csv")
    save("code,name\n105,China\n304,United States\n", "codes.csv")
    save("importer,year,good,tariff\nJPN,2019,100199,0.2\n", "tariffs.csv")
    monkeypatch.chdir(save(RECORDS, "records.csv").parent)


@pytest.mark.parametrize(
    ("command", "column"),
    [("smart", "value"), ("gsim", "imports"), ("aggregate --sigma 3", "value"), ("tri", "imports")],
)
def test_records_are_joined_to_tariffs(cli, command, column):
    text = f"{command} records.csv --elasticities -1 --rule 'cut 50% from CHN' {FLAGS} {HEADERS.format('--column')}"
    cli(f"{text} --tariffs tariffs.csv --out out.csv")
    assert pd.read_csv("out.csv")[column].sum() == pytest.approx(80_000)
    with pytest.raises(el.InputError, match=r"with --(tariffs|imports), or leave"):
        cli(text)


def test_records_weigh_a_schedule(cli):
    headers = HEADERS.format("--import-column")
    cli(f"tri tariffs.csv --imports records.csv --elasticities -1 {FLAGS} {headers} --out out.csv")
    assert pd.read_csv("out.csv")["dwl"].item() == pytest.approx(80_000 * 0.2**2 / 2)


def test_records_go_into_the_two_country_model():
    home = {"lines": "records.csv", "importer": "JPN", "value_scale": 1000, "local_currency": True}
    home |= {"exchange_rates": "rates.csv", "partner_codes": "codes.csv"}
    home["columns"] = {"good": "HS", "exporter": "Country", "value": "Amount"}
    spec = {"model": "illustrative", "foreign": {"tariff": 0.1}, "dispersion": {"steps": 0}}
    result = el.solve_equilibrium(spec | {"home": home | {"tariffs": "tariffs.csv"}})
    lines = result.lines.query("scenario == 'benchmark' and country == 'home'")
    assert lines["value"].tolist() == pytest.approx([20_000, 60_000])
    with pytest.raises(el.InputError, match=r"Name those as 'home\.tariffs'"):
        el.solve_equilibrium(spec | {"home": home})
