"""Load an implementation, call it on a case, and contain its crashes."""
