"""EDXL: Resource Messaging 1.0, in Distribution Element 1.0 envelopes."""
