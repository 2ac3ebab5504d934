from .tables import (
    SHEET_COLUMNS as SHEET_COLUMNS,
    cell_text as cell_text,
    check_destination as check_destination,
    replacing as replacing,
    without_formulas as without_formulas,
    write_table as write_table,
)
