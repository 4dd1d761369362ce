-- A plan's crossings and its forecast. A crossing's id stands as the segment_id of plan_inputs, plan_gains and
-- plan_candidates.

CREATE TABLE plan_crossings (
    plan_id BIGINT NOT NULL,
    crossing_id BIGINT NOT NULL,
    number INTEGER,
    name VARCHAR,
    phase INTEGER,
    stress TINYINT,
    cost DOUBLE,
    district VARCHAR,
    utility_lost DOUBLE
);

-- The columns are those of GAINS in models/forecast.py.
CREATE TABLE plan_gains (
    plan_id BIGINT NOT NULL,
    segment_id BIGINT NOT NULL,
    rides DOUBLE,
    ridden_per_day DOUBLE,
    trips_per_day DOUBLE,
    today DOUBLE,
    saved_m DOUBLE,
    joined_m DOUBLE,
    moved_m DOUBLE,
    trip_km DOUBLE,
    arrivals DOUBLE,
    passing_m DOUBLE
);

CREATE TABLE plan_curve_gains AS FROM plan_gains;

-- The felt metres a day that the plan gains for the trips that will pass. Null in plans without a forecast.
ALTER TABLE plan_flows ADD COLUMN passing_m DOUBLE;
