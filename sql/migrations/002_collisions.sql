-- Collisions by severity. The rest of `collisions` hurt nobody. All four are null in the inputs that are there already.

ALTER TABLE plan_inputs ADD COLUMN fatal_collisions INTEGER;
ALTER TABLE plan_inputs ADD COLUMN serious_collisions INTEGER;
ALTER TABLE plan_inputs ADD COLUMN slight_collisions INTEGER;
ALTER TABLE plan_inputs ADD COLUMN unrated_collisions INTEGER;
