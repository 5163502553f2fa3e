"""Selinger's flow charts and Churchill's while language, in one syntax."""
