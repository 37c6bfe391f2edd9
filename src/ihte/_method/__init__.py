"""The method of the paper: proxi-phases, their iteration, and what is measured on them."""
