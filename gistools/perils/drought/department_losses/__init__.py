"""Yearly drought losses by department, from clay, SPEI and soil wetness (Kermorvant)."""
