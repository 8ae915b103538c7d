"""Downloads in, checked plain tables and an audit out."""
