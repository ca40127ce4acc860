"""What users bring (scenario files, tables and logs), and the data that comes bundled."""
