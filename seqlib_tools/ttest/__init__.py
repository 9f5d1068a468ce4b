"""The group-sequential t-test: its design, its rule, its simulator and its estimates."""
