"""The social benchmark: queries on a grown LDBC social network, beside Ladybug and typed SQL."""
