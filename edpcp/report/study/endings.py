"""What ended a run, in words that complete "Stopped by"."""

ENDINGS = {
    "rule": "the rule",
    "optimal": "a proof of the optimum",
    "limit": "a limit on effort",
    "time-limit": "the time limit",
    "max-worlds": "the limit on worlds",
    "interrupt": "Ctrl-C",
    "failed": "an error",
}
