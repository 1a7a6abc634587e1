"""Counter-examples: correct algebra that squares the condition number, and so loses digits."""
