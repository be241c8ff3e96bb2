"""How what an earlier release stored is read as the present format.

Two steps need a day's facts, and so are taken where those are: `engine` reads asset records from the log again, and
`live` withdraws the alerts that format 1 kept for gaps.
"""
