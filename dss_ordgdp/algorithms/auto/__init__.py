"""Our method: branch and cut, with a scenario's block only where cuts do not suffice."""
