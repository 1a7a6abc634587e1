"""What is measured only of a user's own case or recorded run, beside the verdict.

`fit` sets the data against the model. `resumes` looks at the covariances that a filter went on from, and
`nominal` recognises estimates that are differences of whole states.
"""
