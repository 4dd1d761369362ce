-- The analysts' views. A column without a comment has that of the first column of its name.

-- Every segment of every network that a plan was made on.
CREATE VIEW all_segments AS
FROM segments UNION ALL FROM past_segments;

-- Every crossing of those networks.
CREATE VIEW all_crossings AS
FROM crossings UNION ALL FROM past_crossings;

-- The newest version of each plan.
CREATE VIEW latest_plans AS
FROM plans QUALIFY version = max(version) OVER (PARTITION BY name);

-- A plan's segments with their streets and geometry, on the network that it was made on.
CREATE VIEW plan_streets AS
SELECT
    chosen.plan_id,
    chosen.segment_id,
    street.name,
    chosen.corridor,
    chosen.phase,
    street.road_class,
    street.stress,
    chosen.new_facility,
    street.length_m,
    chosen.cost,
    chosen.district,
    flow.corrected_per_day,
    street.geometry,
    street.facility,
    street.room,
    street.speed_kmh,
    street.traffic_lanes,
    street.width_m,
    street.parking_sides,
    street.vehicles_per_day,
    street.divided
FROM plan_segments AS chosen
JOIN plans USING (plan_id)
JOIN all_segments AS street USING (network_id, segment_id)
LEFT JOIN plan_flows AS flow USING (plan_id, segment_id);

-- Each current segment with its mean day over all months. Hidden months count as zero; null if all are hidden.
CREATE VIEW street_demand AS
WITH weighted AS (
    SELECT
        month,
        CASE month WHEN 'undated' THEN 1 ELSE days / sum(days) FILTER (month <> 'undated') OVER () END AS share
    FROM months
    WHERE observed_per_day > 0
),
demand AS (
    SELECT
        segment_id,
        sum(observed_per_day * share) AS observed_per_day,
        sum(corrected_per_day * share) AS corrected_per_day
    FROM segment_demand JOIN weighted USING (month)
    GROUP BY segment_id
)
SELECT
    segment_id, name, road_class, kind, facility, stress, length_m, observed_per_day, corrected_per_day, geometry,
    all_riders_per_day, all_riders_low, all_riders_high
FROM segments LEFT JOIN demand USING (segment_id) LEFT JOIN street_riders USING (segment_id);
