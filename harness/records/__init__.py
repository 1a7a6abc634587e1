"""Plain records of what a run found, and text helpers. Every other part of the harness rests on these."""
