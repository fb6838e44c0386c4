"""The modes of any structure from its records alone. docs/modes.md describes each step."""
