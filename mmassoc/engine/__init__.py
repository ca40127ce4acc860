"""The compiled simulators, and what they share. They know no policy by name.

`plan_for(scenario)` in selection.py is the way in. Nothing above this package asks which engine it
has.
"""
