"""Equalizers, estimators, and receivers for impulsive noise."""
