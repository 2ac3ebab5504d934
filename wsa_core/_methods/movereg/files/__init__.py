"""The input files of the BLS program MoveReg."""
