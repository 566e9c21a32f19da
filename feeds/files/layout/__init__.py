"""Second stage: work out from a sample which column holds what, and how it is spelled.

Every choice is made alike. List the candidates, drop those that the data rule out, and keep the
`best` of the rest. A tie between prices is refused, and any other tie gets a warning.
"""
