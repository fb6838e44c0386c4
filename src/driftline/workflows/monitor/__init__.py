"""Watch a stream, and assess each event in it."""
