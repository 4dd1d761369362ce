-- Fills the published tables from the warehouse, and hides small counts on the way.

CREATE TEMP MACRO shown(rides, value) AS CASE WHEN rides >= (SELECT min_count FROM about) THEN value END;
CREATE TEMP MACRO two_digits(x) AS CASE WHEN x > 0 THEN round(x, least(1, 1 - floor(log10(x))::INTEGER)) ELSE x END;

CREATE TEMP VIEW summaries AS
SELECT month, demand_id, summary FROM warehouse.months JOIN warehouse.demands USING (demand_id) ORDER BY month;

INSERT INTO segments BY NAME
SELECT * EXCLUDE (former) FROM warehouse.network_segments
WHERE network_id = (SELECT network_id FROM warehouse.networks WHERE is_current)
ORDER BY segment_id;

INSERT INTO map_features
SELECT kind, name, geometry FROM warehouse.network_features
WHERE network_id = (SELECT network_id FROM warehouse.networks WHERE is_current)
ORDER BY ALL;

INSERT INTO past_segments BY NAME
SELECT * EXCLUDE (former) FROM warehouse.network_segments
WHERE network_id IN (
    SELECT record ->> '$.data.network_id' FROM warehouse.plans
    EXCEPT SELECT network_id FROM warehouse.networks WHERE is_current
)
ORDER BY network_id, segment_id;

INSERT INTO ride_outcomes
SELECT month, entry.key, entry.value
FROM (SELECT month, unnest(map_entries((summary -> 'outcomes')::MAP(VARCHAR, BIGINT))) AS entry FROM summaries)
ORDER BY ALL;

INSERT INTO months
SELECT
    month,
    summary ->> 'days',
    json_array_length(summary -> 'gaps') = 0,
    summary ->> '$.gaps[*]',
    (SELECT sum(rides) FROM ride_outcomes WHERE ride_outcomes.month = summaries.month),
    summary ->> 'match_rate',
    summary ->> 'mean_quality',
    summary ->> 'estimator',
    list_sort(list_distinct(map_values((summary -> 'stock_basis')::MAP(VARCHAR, VARCHAR)))),
    summary ->> 'observed_per_day',
    summary ->> 'corrected_per_day',
    doubts
FROM summaries JOIN month_doubts USING (month)
ORDER BY month;

INSERT INTO segment_demand
SELECT
    month,
    segment_id,
    rides,
    CASE WHEN inferred_rides IN (0, rides) THEN inferred_rides
        ELSE shown(least(inferred_rides, rides - inferred_rides), inferred_rides) END,
    observed_per_day,
    corrected_per_day
FROM warehouse.demand_segments JOIN summaries USING (demand_id)
WHERE shown(rides, true)
ORDER BY month, segment_id;

-- A bin is hidden if it is small, or if the small bins below it could be told from the month's total without it.
INSERT INTO ride_profile
SELECT month, dimension, bin, shown(least(rides, sum(rides) OVER smaller), rides)
FROM warehouse.demand_profile JOIN summaries USING (demand_id)
WINDOW smaller AS (
    PARTITION BY month, dimension ORDER BY rides, bin ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
)
ORDER BY ALL;

INSERT INTO area_demand
SELECT
    month, source, area, kind, basis, lon, lat, empty_share,
    shown(rides, observed_per_day), shown(rides, corrected_per_day), capped
FROM warehouse.demand_areas JOIN summaries USING (demand_id)
-- A cell that is known only through a few rides would give their doorstep away.
WHERE kind = 'station' OR shown(rides, true) OR (basis <> 'inferred' AND empty_share < 1)
ORDER BY month, source, area;

INSERT INTO area_stock
SELECT month, source, area, period, known_minutes, stocked_minutes
FROM warehouse.demand_stock
JOIN summaries USING (demand_id)
SEMI JOIN (FROM area_demand WHERE observed_per_day IS NOT NULL) USING (month, source, area)
ORDER BY ALL;

INSERT INTO street_riders
SELECT segment_id, round(all_riders_per_day, 1), round(all_riders_low, 1), round(all_riders_high, 1)
FROM warehouse.rider_streets SEMI JOIN (FROM warehouse.rider_estimates WHERE is_current) USING (riders_id)
ORDER BY segment_id;

INSERT INTO counter_fits
SELECT
    riders_id, is_current, estimate ->> 'model', estimate ->> 'sites', estimate ->> 'r2', estimate ->> 'rank_correlation',
    estimate ->> 'error', estimate ->> 'constant_error', estimate ->> 'scaled_error'
FROM warehouse.rider_estimates
ORDER BY riders_id;

INSERT INTO counter_sites BY NAME FROM warehouse.rider_sites ORDER BY ALL;

INSERT INTO deliveries
SELECT source, state, count(*), sum(rejected) FROM warehouse.deliveries GROUP BY ALL ORDER BY ALL;

INSERT INTO plans
SELECT
    plan_id,
    name,
    version,
    (record ->> 'created_at')::TIMESTAMPTZ::TIMESTAMP,
    record ->> '$.scenario.budget_km',
    record ->> '$.scenario.budget',
    record ->> '$.result.phases[#-1].length_km',
    record ->> '$.result.phases[#-1].cost',
    record ->> '$.result.phases[#-1].objective',
    record ->> '$.result.phases[#-1].upper_bound',
    record ->> '$.result.phases[#-1].gap',
    record ->> '$.result.baseline',
    record ->> '$.result.measures_before.distance_coverage_ratio',
    record ->> '$.result.measures.distance_coverage_ratio',
    record ->> '$.data.months.*.month',
    record ->> '$.data.network_id',
    record,
    NULL
FROM warehouse.plans
ORDER BY plan_id;

INSERT INTO plan_phases
SELECT
    plan_id, phase,
    entry ->> 'budget', entry ->> 'length_km', entry ->> 'cost', entry ->> 'objective', entry ->> 'upper_bound', entry ->> 'gap'
FROM (
    SELECT plan_id, unnest(phases) AS entry, generate_subscripts(phases, 1) AS phase
    FROM (SELECT plan_id, record -> '$.result.phases[*]' AS phases FROM warehouse.plans)
)
ORDER BY plan_id, phase;

INSERT INTO plan_segments BY NAME FROM warehouse.plan_segments ORDER BY plan_id, segment_id;

INSERT INTO plan_corridors BY NAME
SELECT * EXCLUDE (rides) REPLACE (
    shown(rides, two_digits(riders_per_day)) AS riders_per_day,
    CASE WHEN shown(rides, true) OR potential_per_day >= 1 THEN utility_lost END AS utility_lost,
    two_digits(all_riders_per_day) AS all_riders_per_day,
    two_digits(potential_per_day) AS potential_per_day
)
FROM warehouse.plan_corridors
LEFT JOIN warehouse.plan_robustness USING (plan_id, corridor)
LEFT JOIN (
    SELECT plan_id, corridor, sum(fatal_collisions) AS fatal_collisions, sum(serious_collisions) AS serious_collisions
    FROM plan_segments
    JOIN (SELECT plan_id, metadata ->> '$.data.inputs_id' AS inputs_id FROM plans) USING (plan_id)
    JOIN warehouse.plan_inputs USING (inputs_id, segment_id)
    GROUP BY plan_id, corridor
) USING (plan_id, corridor)
ORDER BY plan_id, corridor;

INSERT INTO plan_flows
SELECT
    plan_id,
    segment_id,
    shown(rides, two_digits(observed_per_day)),
    shown(rides, two_digits(corrected_per_day)),
    shown(rides, round(inferred_rides / rides, 1)),
    shown(before_per_day * rides_per_unit, two_digits(before_per_day)),
    shown(after_per_day * rides_per_unit, two_digits(after_per_day)),
    two_digits(nullif(potential_per_day, 0)),
    two_digits(all_riders_per_day),
    two_digits(all_riders_low),
    two_digits(all_riders_high)
FROM (
    SELECT *, sum(rides) OVER whole / sum(corrected_per_day) OVER whole AS rides_per_unit
    FROM warehouse.plan_flows WINDOW whole AS (PARTITION BY plan_id)
)
WHERE shown(greatest(rides, before_per_day * rides_per_unit, after_per_day * rides_per_unit), true)
    OR potential_per_day >= 1
    OR (all_riders_per_day IS NOT NULL AND (plan_id, segment_id) IN (SELECT (plan_id, segment_id) FROM plan_segments))
ORDER BY plan_id, segment_id;

INSERT INTO plan_districts BY NAME
SELECT * EXCLUDE (rides) REPLACE (
    shown(rides, round(riding_share, 3)) AS riding_share,
    shown(rides, round(coverage_before, 3)) AS coverage_before,
    shown(rides, round(coverage_after, 3)) AS coverage_after
)
FROM warehouse.plan_districts
ORDER BY plan_id, district;

INSERT INTO plan_curve BY NAME FROM warehouse.plan_curve ORDER BY plan_id, budget;

INSERT INTO plan_candidates BY NAME
FROM warehouse.plan_candidates
SEMI JOIN (SELECT plan_id, segment_id FROM plan_flows UNION SELECT plan_id, segment_id FROM plan_segments)
    USING (plan_id, segment_id)
ORDER BY plan_id, segment_id;

INSERT INTO plan_tradeoffs BY NAME FROM warehouse.plan_tradeoffs;

INSERT INTO city_inputs
SELECT inputs_id, segment_id, district, collisions, fatal_collisions, serious_collisions
FROM warehouse.plan_inputs
WHERE district IS NOT NULL OR collisions > 0
ORDER BY inputs_id, segment_id;
