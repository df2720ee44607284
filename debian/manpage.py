"""Prints lifesign(1), from the command's own list of subcommands."""

import sys

sys.path.insert(0, ".")
from edge.cli import COMMANDS

print(r""".TH LIFESIGN 1
.SH NAME
lifesign \- find living people by radar, by their breathing
.SH SYNOPSIS
.B lifesign
.I COMMAND
[\fB\-\-help\fR]
.SH COMMANDS""")
for name, summary in COMMANDS.items():
    print(f".TP\n.B {name}\n\\&{summary}")
print(""".SH FILES
/etc/lifesign/config.toml configures the service, which writes to /var/lib/lifesign.
The manual is in /usr/share/doc/lifesign.""")
