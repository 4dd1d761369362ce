"""Which homes reach which destinations on low-stress streets and crossings."""
