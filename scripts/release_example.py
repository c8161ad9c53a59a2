"""Builds an example for the scripts that time one."""

import json
import subprocess
from pathlib import Path


def release_example(name, *cargo_flags):
    """Gives the program's path."""
    command = ["cargo", "build", "--release", "--message-format=json-render-diagnostics", "--example", name]
    checkout = Path(__file__).resolve().parent.parent
    built = subprocess.run([*command, *cargo_flags], cwd=checkout, stdout=subprocess.PIPE, check=True)
    return next(filter(None, (json.loads(line).get("executable") for line in built.stdout.splitlines())))
