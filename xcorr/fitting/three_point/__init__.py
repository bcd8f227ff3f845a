"""Matrix elements on plain arrays: the joint fit (`analysis.analyse`) and the simpler estimates."""
