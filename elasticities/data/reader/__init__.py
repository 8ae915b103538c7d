"""The one table reader: any file, as people save it, to labelled and checked cells."""
