"""Reading files as people save them. Every stage may use this package."""
