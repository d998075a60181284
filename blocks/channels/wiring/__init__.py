"""A channel worked out from cables and appliances."""
