"""Applying gates to arrays of amplitudes."""
