"""The measurements behind docs/results.md. They use only the public API, commands and topics."""
