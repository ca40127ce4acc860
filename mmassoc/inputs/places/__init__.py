"""Files of places: site lists and users' positions, as tables or as the points of a GIS."""
