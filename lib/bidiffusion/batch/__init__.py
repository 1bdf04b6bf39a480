"""The `bidiffusion` command."""
