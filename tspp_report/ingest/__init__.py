"""Files to labelled counts and incidence."""
