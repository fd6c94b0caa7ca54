"""Turn the files of the RED zone into tables of text cells."""
