"""MAT-files. Read `mat` first: it tells the version, and hands on to `mat5` or `mat73`."""
