"""The relaxation with a price for each file size, solved at every queue length."""
