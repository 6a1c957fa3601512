"""The gateway between the exchange and systems that speak EDXL."""
