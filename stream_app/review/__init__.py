"""Checking the ISO's statement: explain, audit, reconcile and accrual."""
