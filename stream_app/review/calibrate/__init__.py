"""`dloc calibrate`: which readings of the rules the ISO's own statements bear out."""
