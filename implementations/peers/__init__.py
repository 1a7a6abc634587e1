"""Adapters for published libraries, which come with the ``peers`` extra."""
