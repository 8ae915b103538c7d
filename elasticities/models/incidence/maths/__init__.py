"""The model of Nigai (2014), whose equation numbers these modules cite."""
