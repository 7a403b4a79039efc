OUTCOME_MISSING = "Outcome missing"
