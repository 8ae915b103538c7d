"""What the models share: tariff lines, rules, elasticities and groups."""
