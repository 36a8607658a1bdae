"""Files that hold a plain table, whichever program wrote them. Each module gives a `Table`."""
