"""The monitor's SQLite file."""

import re

# Before this format, a summary left the rapid response credit out, so the rows that have any are summarised again.
FIRST_WITH_RAPID_RESPONSE = 4
HAS_RAPID_RESPONSE = re.compile(rb'"rrp_credit": ?"?[0.]*[1-9]')
# By format, the statements that make it the next one. Format 1 knew of no co-owners, doubts or unread intervals,
# and format 2 of no credit but Dispatch LOC.
MONITOR_UPGRADES = {
    1: """
CREATE TABLE owner_days (
    day TEXT, asset_id INTEGER, name TEXT NOT NULL, kind TEXT NOT NULL,
    customer_id INTEGER, customer_name TEXT NOT NULL, subaccount_id TEXT, subaccount_name TEXT,
    credit TEXT NOT NULL, estimated TEXT NOT NULL, in_doubt TEXT NOT NULL,
    gaps INTEGER NOT NULL, doubts INTEGER NOT NULL, final INTEGER NOT NULL,
    PRIMARY KEY (day, asset_id, customer_id)
) WITHOUT ROWID;
INSERT INTO owner_days SELECT day, asset_id, name, kind, customer_id, customer_name, subaccount_id, subaccount_name,
    credit, estimated, '0.00', gaps, 0, final FROM asset_days;
DROP TABLE asset_days;
ALTER TABLE alerts ADD COLUMN unread INTEGER NOT NULL DEFAULT 0;
CREATE INDEX unread_alerts ON alerts (day) WHERE unread;
PRAGMA user_version = 2;
""",
    2: """
CREATE TABLE credit_lines (
    day TEXT, asset_id INTEGER, hour_start REAL, customer_id INTEGER, credit TEXT,
    revision INTEGER NOT NULL, message BLOB,
    PRIMARY KEY (day, asset_id, hour_start, customer_id, credit)
);
PRAGMA user_version = 3;
""",
    3: """
ALTER TABLE owner_days ADD COLUMN taken_out TEXT NOT NULL DEFAULT '[]';
PRAGMA user_version = 4;
""",
}
