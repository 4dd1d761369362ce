-- Fills the published tables that hold no count of rides at a place. The others, and `all_records`, have come through
-- the gate in tasks/disclosure by now.

CREATE TEMP VIEW summaries AS
SELECT month, demand_id, summary FROM warehouse.months JOIN warehouse.demands USING (demand_id) ORDER BY month;

INSERT INTO segments BY NAME
SELECT * EXCLUDE (former, facility_before, stress_before) FROM warehouse.network_segments
WHERE network_id = (SELECT network_id FROM warehouse.networks WHERE is_current)
ORDER BY segment_id;

INSERT INTO map_features
SELECT kind, name, geometry FROM warehouse.network_features
WHERE network_id = (SELECT network_id FROM warehouse.networks WHERE is_current)
ORDER BY ALL;

INSERT INTO past_segments BY NAME
SELECT * EXCLUDE (former, facility_before, stress_before) FROM warehouse.network_segments
WHERE network_id IN (
    SELECT record ->> '$.data.network_id' FROM warehouse.plans
    EXCEPT SELECT network_id FROM warehouse.networks WHERE is_current
)
ORDER BY network_id, segment_id;

INSERT INTO crossings BY NAME
SELECT * EXCLUDE (one_side, other_side, "inner", turns) FROM warehouse.network_crossings
WHERE network_id IN (SELECT network_id FROM segments)
ORDER BY crossing_id;

INSERT INTO past_crossings BY NAME
SELECT * EXCLUDE (one_side, other_side, "inner", turns) FROM warehouse.network_crossings
WHERE network_id IN (SELECT network_id FROM past_segments)
ORDER BY network_id, crossing_id;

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

INSERT INTO counter_fits
SELECT
    riders_id, is_current, estimate ->> 'model', estimate ->> 'sites', estimate ->> 'r2', estimate ->> 'rank_correlation',
    estimate ->> 'error', estimate ->> 'constant_error', estimate ->> 'scaled_error'
FROM warehouse.rider_estimates
ORDER BY riders_id;

INSERT INTO deliveries
SELECT source, state, count(*), sum(rejected) FROM warehouse.deliveries
WHERE source IN (FROM sources)
GROUP BY ALL ORDER BY ALL;

INSERT INTO plans
SELECT
    plan_id,
    record ->> 'name',
    record ->> 'version',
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
    NULL,
    record ->> '$.result.objective_step'
FROM all_records
ORDER BY plan_id;

INSERT INTO plan_phases
SELECT
    plan_id, phase,
    entry ->> 'budget', entry ->> 'length_km', entry ->> 'cost', entry ->> 'objective', entry ->> 'upper_bound', entry ->> 'gap'
FROM (
    SELECT plan_id, unnest(phases) AS entry, generate_subscripts(phases, 1) AS phase
    FROM (SELECT plan_id, record -> '$.result.phases[*]' AS phases FROM all_records)
)
ORDER BY plan_id, phase;

INSERT INTO plan_segments BY NAME FROM warehouse.plan_segments ORDER BY plan_id, segment_id;

INSERT INTO plan_access BY NAME FROM warehouse.plan_access ORDER BY plan_id, rowid;
INSERT INTO plan_district_access BY NAME FROM warehouse.plan_district_access ORDER BY plan_id, rowid;
INSERT INTO plan_street_access BY NAME FROM warehouse.plan_street_access ORDER BY plan_id, segment_id;
INSERT INTO plan_joins BY NAME FROM warehouse.plan_joins ORDER BY plan_id, part, number, island;

INSERT INTO destinations
SELECT DISTINCT destination, name, lon, lat FROM warehouse.network_entrances
WHERE network_id IN (SELECT network_id FROM segments)
ORDER BY ALL;

UPDATE plan_corridors SET chosen_share = trials.chosen_share FROM warehouse.plan_robustness AS trials
WHERE (trials.plan_id, trials.corridor) = (plan_corridors.plan_id, plan_corridors.corridor);

UPDATE plan_corridors SET fatal_collisions = grave.fatal, serious_collisions = grave.serious
FROM (
    SELECT plan_id, corridor, sum(fatal_collisions) AS fatal, sum(serious_collisions) AS serious
    FROM plan_segments
    JOIN (SELECT plan_id, metadata ->> '$.data.inputs_id' AS inputs_id FROM plans) USING (plan_id)
    JOIN warehouse.plan_inputs USING (inputs_id, segment_id)
    GROUP BY plan_id, corridor
) AS grave
WHERE (grave.plan_id, grave.corridor) = (plan_corridors.plan_id, plan_corridors.corridor);

INSERT INTO city_inputs
SELECT inputs_id, segment_id, district, collisions, fatal_collisions, serious_collisions
FROM warehouse.plan_inputs
WHERE (district IS NOT NULL OR collisions > 0) AND new_facility IS DISTINCT FROM 'crossing'
ORDER BY inputs_id, segment_id;
