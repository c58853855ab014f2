"""The comparison table, for people and for spreadsheets."""
