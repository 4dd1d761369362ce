-- Trips without a trace are kept by pair of places, and their routes once for each version of the cyclist.

-- `street_factors` and `heights` are frames in Arrow's IPC format.
CREATE TABLE cyclists (
    cyclist_id VARCHAR NOT NULL,
    costs JSON NOT NULL,
    street_factors BLOB NOT NULL,
    heights BLOB NOT NULL
);

-- `routing` is a `Routing`: the cyclist that some settings and traces led to.
CREATE TABLE cyclist_fits (fit_id VARCHAR NOT NULL, routing JSON NOT NULL);

-- Two frames in Arrow's IPC format, whose compression finds the beginnings that the routes of one origin share.
-- `choices` leads from a pair and a draw to a route, and `routes` holds those that no earlier block has.
CREATE TABLE route_blocks (cyclist_id VARCHAR NOT NULL, choices BLOB NOT NULL, routes BLOB NOT NULL);

CREATE TABLE demand_pairs (
    demand_id VARCHAR NOT NULL,
    source VARCHAR,
    vehicle_kind VARCHAR,
    potential BOOLEAN, -- Trips that a model expects, and nobody has made.
    origin BIGINT,
    destination BIGINT,
    first_draw TINYINT,
    draws TINYINT,
    rides DOUBLE,
    observed_per_day DOUBLE,
    corrected_per_day DOUBLE
);

ALTER TABLE demand_routes ADD COLUMN source VARCHAR;
ALTER TABLE demand_routes ADD COLUMN vehicle_kind VARCHAR;
ALTER TABLE demand_segments ADD COLUMN potential_per_day DOUBLE;

-- All cyclists, as counters or a given share put them. `estimate` is a `RiderEstimate`.

CREATE TABLE rider_estimates (riders_id VARCHAR NOT NULL, estimate JSON NOT NULL, is_current BOOLEAN NOT NULL);

CREATE TABLE rider_streets (
    riders_id VARCHAR NOT NULL,
    segment_id BIGINT NOT NULL,
    all_riders_per_day DOUBLE,
    all_riders_low DOUBLE,
    all_riders_high DOUBLE
);

CREATE TABLE rider_sites (
    riders_id VARCHAR NOT NULL,
    site VARCHAR,
    lon DOUBLE,
    lat DOUBLE,
    segment_id BIGINT,
    counted_per_day DOUBLE,
    flow_per_day DOUBLE,
    predicted_per_day DOUBLE
);

ALTER TABLE plan_flows ADD COLUMN potential_per_day DOUBLE;
ALTER TABLE plan_flows ADD COLUMN all_riders_per_day DOUBLE;
ALTER TABLE plan_flows ADD COLUMN all_riders_low DOUBLE;
ALTER TABLE plan_flows ADD COLUMN all_riders_high DOUBLE;
ALTER TABLE plan_corridors ADD COLUMN all_riders_per_day DOUBLE;
ALTER TABLE plan_corridors ADD COLUMN potential_per_day DOUBLE;
ALTER TABLE plan_corridors ADD COLUMN potential_only BOOLEAN;
