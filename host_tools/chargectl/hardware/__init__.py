"""The circuit around a charger: component values, electrical rules, and drawings."""
