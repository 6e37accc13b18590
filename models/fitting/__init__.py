"""Fitting counts and severities to experience.

`experience` holds a book's past, and `trend` brings it to the plan year. The default method, `predictive`,
keeps parameter uncertainty as a mixture. The methods "likelihood" and "robust" take one fit of each unit's
`frequency` and `severity` as certain, and `selection` chooses its family.
"""
