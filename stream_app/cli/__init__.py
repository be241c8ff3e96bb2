"""One small file a command: parse, wire, print. A command imports its work when it runs, so help is quick."""
