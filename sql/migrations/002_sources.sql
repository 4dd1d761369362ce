-- Kinds of vehicle, so that a source's settings can change without a new download.

ALTER TABLE trips ADD COLUMN vehicle_kind VARCHAR; -- Null where the record does not state it.
ALTER TABLE stock ADD COLUMN vehicle_kind VARCHAR; -- Null for bicycles.
ALTER TABLE vehicles ADD COLUMN vehicle_kind VARCHAR; -- Null in rows of format 1, which have only `is_bike`.

-- Format 1 kept no list of the vehicles that MDS records showed to be bicycles.
INSERT INTO vehicles (source, vehicle_id, is_bike)
WITH seen AS (
    SELECT delivery_id, vehicle_id FROM events
    UNION SELECT delivery_id, vehicle_id FROM trips WHERE excluded IS DISTINCT FROM 'not_a_bike'
), without_types AS (
    SELECT source FROM deliveries WHERE endpoint IN ('telemetry', 'vehicles') EXCEPT SELECT source FROM vehicles
)
SELECT DISTINCT source, vehicle_id, true
FROM seen JOIN deliveries USING (delivery_id)
ANTI JOIN without_types USING (source)
ANTI JOIN vehicles USING (source, vehicle_id)
WHERE endpoint IS NOT NULL AND vehicle_id IS NOT NULL;

-- How a delivery was understood, and what makes its records doubtful, in plain words.

ALTER TABLE deliveries ADD COLUMN reading VARCHAR;
ALTER TABLE deliveries ADD COLUMN doubts VARCHAR[];

-- The months that fell due for an MDS feed, whether or not their run came to an end.
CREATE TABLE scheduled_months (source VARCHAR NOT NULL, month VARCHAR NOT NULL);

-- The names, sizes and times of a source's files, with its settings, when all of them were last loaded.
CREATE TABLE source_stamps (source VARCHAR NOT NULL, stamp VARCHAR NOT NULL);
