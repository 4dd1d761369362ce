"""Builders of test inputs that several test modules use."""
