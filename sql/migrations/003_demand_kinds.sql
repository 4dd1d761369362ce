-- Rides that were made, a table of all cyclists and potential trips are kept apart.

ALTER TABLE demand_pairs ADD COLUMN demand_kind VARCHAR;
ALTER TABLE demand_segments ADD COLUMN census_per_day DOUBLE;

-- The threshold under which an estimate of all cyclists was made, as it rests on the counts that were public then.
ALTER TABLE rider_estimates ADD COLUMN min_count INTEGER;

-- Only a table of zones has trips without ever delivering any.
UPDATE demand_pairs SET demand_kind = CASE
    WHEN potential THEN 'potential'
    WHEN source NOT IN (SELECT source FROM deliveries) THEN 'census'
    ELSE 'rides'
END;

-- Where undated rides share a month with a census, the two stay mixed until the next run.
UPDATE demand_segments
SET census_per_day = corrected_per_day, rides = 0, inferred_rides = 0, observed_per_day = 0, corrected_per_day = 0
WHERE demand_id IN (
    SELECT demand_id FROM demand_pairs WHERE demand_kind = 'census'
    EXCEPT SELECT demand_id FROM demand_pairs WHERE demand_kind = 'rides'
    EXCEPT SELECT demand_id FROM demand_routes
);

-- Format 2 did not note the threshold. An estimate in proportion to the flows shows it: no segment below has riders.
UPDATE rider_estimates SET min_count = coalesce(
    (
        SELECT floor(min(busiest_month))
        FROM (SELECT segment_id, max(rides) AS busiest_month FROM demand_segments WHERE rides > 0 GROUP BY segment_id)
        SEMI JOIN (FROM rider_streets WHERE riders_id = rider_estimates.riders_id AND all_riders_per_day > 0)
            USING (segment_id)
        ANTI JOIN (FROM rider_sites WHERE riders_id = rider_estimates.riders_id) USING (segment_id)
        WHERE (estimate ->> 'model') IN ('share', 'scaled')
    ),
    10
);
