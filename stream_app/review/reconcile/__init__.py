"""`dloc reconcile`: where the ISO's reports differ from ours, and why."""
