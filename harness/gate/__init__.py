"""The accuracy gate: baseline files, and what got worse since one."""
