"""A folder for each subject, and beside them the one-station pieces that they share."""
