"""Commune codes, departments and regions."""
