"""The compiled simulator. It plays score tables and choosers, and knows no policy by name."""
