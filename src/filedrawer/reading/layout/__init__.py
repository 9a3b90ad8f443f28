"""From cells to columns: where the table lies, and what each header means."""
