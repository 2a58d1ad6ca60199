"""From channel bits to messages."""
