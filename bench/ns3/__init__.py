"""Remakes tests/reference/ns3 with ns-3. It uses nothing of mmassoc, whose check it is."""
