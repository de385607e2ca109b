"""One module per kind of work. Each has `rows(data, work, scale)`, which yields `Row`s."""
