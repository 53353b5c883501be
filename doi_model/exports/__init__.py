"""Results for others to read: tables, the report and a script."""
