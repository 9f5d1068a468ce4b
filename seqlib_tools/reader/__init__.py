"""The reader of spreadsheets and text files. Its steps are listed in `reader`."""
