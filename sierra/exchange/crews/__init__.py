"""Groups of people that are lent as a resource."""
