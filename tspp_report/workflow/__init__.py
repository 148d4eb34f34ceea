"""What the Snakefile calls: the plan of a build, its steps, and care of the output folder."""
