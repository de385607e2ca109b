"""The experiment as YAML describes it."""
