"""The `dio` command, with its reports and plots."""
