"""Readers and writers for antenna pattern formats. Each takes or returns text."""
