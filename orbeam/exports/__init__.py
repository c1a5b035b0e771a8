"""Results as files: tables, calendars and 3-D views."""
