"""What a tariff schedule costs: the TRI, the OTRI and the deadweight loss."""
