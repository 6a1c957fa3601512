"""The world's towns, from GeoNames, with no internet connection."""
