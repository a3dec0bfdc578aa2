"""The fast engine: the share as numeraire, one shock integrated exactly, and Sobol points for the rest."""
