"""`certify`: the top of the branch and bound."""
