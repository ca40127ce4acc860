"""The flow engine: continuous time, shared service, interference and late reports."""
