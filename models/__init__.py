"""Settings, scenarios, errors and the typed values that pass between stages."""
