"""The compiled simulator. It plays rules and choosers, and knows no policy by name."""
