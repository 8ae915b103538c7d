"""Who gains from trade, by country and income group."""
