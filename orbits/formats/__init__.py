"""Readers for orbit and attitude formats. Each takes text."""
