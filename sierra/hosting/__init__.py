"""Many sites in one process: the host, the sites that it makes for invitations, and their moving out."""
