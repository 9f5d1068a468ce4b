"""A rule across many runs: `simulate` deals out chunks, `step_runs` plays each, `tally` counts."""
