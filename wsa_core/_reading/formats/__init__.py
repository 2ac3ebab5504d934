"""From a file, in whatever format, to a table of cells. Nothing here interprets a cell."""
