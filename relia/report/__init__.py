"""From result tables to what people read: sentences, plots, tables and pages."""
