"""From matched rides to rides a day, corrected for the times when no bike was there. Internal."""
