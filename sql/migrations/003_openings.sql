-- When each segment's facility opened, and what the segment and its links were like before.

ALTER TABLE network_segments ADD COLUMN opened_on DATE;
ALTER TABLE network_segments ADD COLUMN opened_by DATE;
ALTER TABLE network_segments ADD COLUMN facility_before VARCHAR;
ALTER TABLE network_segments ADD COLUMN stress_before TINYINT;

ALTER TABLE network_links ADD COLUMN forward_cost_before DOUBLE;
ALTER TABLE network_links ADD COLUMN backward_cost_before DOUBLE;
