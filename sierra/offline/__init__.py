"""The site's half of work with no signal. The phone's half is in `static/offline/`."""
