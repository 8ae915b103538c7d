import pytest

from elasticities.models.incidence.simulated import simulate_economy


@pytest.fixture(scope="session")
def economy():
    return simulate_economy(countries=6, groups=5, seed=1)


@pytest.fixture
def data(economy):
    """The `data` of a spec, whose tables a test may change."""
    return economy.data | {name: table.copy() for name, table in economy.tables.items()}


@pytest.fixture(scope="session")
def unbalanced(economy):
    """Tables that are no equilibrium: the flows are shaken, so countries run deficits."""
    trade = economy.tables["trade"]
    shake = 0.6 + 0.08 * (trade.index * 7 % 11)
    value = trade["value"].where(trade["importer"] == trade["exporter"], trade["value"] * shake)
    return economy.data | {"trade": trade.assign(value=value)}
