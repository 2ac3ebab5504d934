from .tables import (
    check_destination as check_destination,
    replacing as replacing,
    without_formulas as without_formulas,
    write_table as write_table,
)
