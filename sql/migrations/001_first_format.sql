-- The private warehouse. It holds single rides, so it is personal data.

-- Streets. A version is named by the content of its files and settings, and is never changed.

CREATE TABLE networks (
    network_id VARCHAR NOT NULL,
    street_file VARCHAR NOT NULL,
    street_sha256 VARCHAR NOT NULL,
    bounds DOUBLE[4] NOT NULL,
    is_current BOOLEAN NOT NULL
);

CREATE TABLE network_segments (
    network_id VARCHAR NOT NULL,
    segment_id BIGINT NOT NULL,
    from_node BIGINT,
    to_node BIGINT,
    name VARCHAR,
    road_class VARCHAR,
    kind VARCHAR,
    facility VARCHAR,
    stress TINYINT,
    length_m DOUBLE,
    osm_way_ids BIGINT[],
    geometry BLOB
);

CREATE TABLE network_links (
    network_id VARCHAR NOT NULL,
    from_node BIGINT,
    to_node BIGINT,
    segment_id BIGINT,
    length_m DOUBLE,
    forward_cost DOUBLE,
    backward_cost DOUBLE,
    geometry BLOB
);

-- What the sources delivered. A delivery's rows come and go together.

CREATE TABLE deliveries (
    delivery_id BIGINT NOT NULL,
    source VARCHAR NOT NULL,
    key VARCHAR NOT NULL,
    state VARCHAR NOT NULL,
    fingerprint VARCHAR NOT NULL,
    stamp VARCHAR,
    cause VARCHAR,
    endpoint VARCHAR,
    hour TIMESTAMPTZ,
    trips BIGINT NOT NULL,
    points BIGINT NOT NULL,
    events BIGINT NOT NULL,
    snapshots BIGINT NOT NULL,
    rejected BIGINT NOT NULL,
    first_time TIMESTAMPTZ,
    last_time TIMESTAMPTZ,
    settled BOOLEAN NOT NULL DEFAULT false -- An hour that was fetched when it was too old to be corrected.
);

CREATE TABLE trips (
    delivery_id BIGINT NOT NULL,
    digest BIGINT NOT NULL,
    trip_id VARCHAR,
    vehicle_id VARCHAR,
    started_at TIMESTAMPTZ,
    ended_at TIMESTAMPTZ,
    start_lon DOUBLE,
    start_lat DOUBLE,
    end_lon DOUBLE,
    end_lat DOUBLE,
    start_station_id VARCHAR,
    end_station_id VARCHAR,
    rides DOUBLE,
    excluded VARCHAR,
    published_at TIMESTAMPTZ,
    erased BOOLEAN NOT NULL DEFAULT false
);

-- A trace is the points of one trip within one delivery. Erasing it empties the three lists.
CREATE TABLE traces (
    delivery_id BIGINT NOT NULL,
    digest BIGINT NOT NULL,
    trip_id VARCHAR,
    vehicle_id VARCHAR,
    started_at TIMESTAMPTZ,
    ended_at TIMESTAMPTZ,
    start_lon DOUBLE,
    start_lat DOUBLE,
    end_lon DOUBLE,
    end_lat DOUBLE,
    points BIGINT NOT NULL,
    time TIMESTAMPTZ[],
    lon DOUBLE[],
    lat DOUBLE[],
    erased BOOLEAN NOT NULL DEFAULT false
);

CREATE TABLE events (
    delivery_id BIGINT NOT NULL,
    vehicle_id VARCHAR,
    time TIMESTAMPTZ,
    available BOOLEAN,
    lon DOUBLE,
    lat DOUBLE,
    erased BOOLEAN NOT NULL DEFAULT false
);

CREATE TABLE stock (
    delivery_id BIGINT NOT NULL,
    time TIMESTAMPTZ,
    station_id VARCHAR,
    lon DOUBLE,
    lat DOUBLE,
    bikes INTEGER,
    erased BOOLEAN NOT NULL DEFAULT false
);

CREATE TABLE rejects (delivery_id BIGINT NOT NULL, place VARCHAR, reason VARCHAR);

-- Trips without a usable row, dated by the middle of their delivery.
CREATE TABLE unusable (delivery_id BIGINT NOT NULL, trip_id VARCHAR, near TIMESTAMPTZ);

-- These two outlive their deliveries: a feed stops listing a retired station or vehicle.
CREATE TABLE stations (source VARCHAR NOT NULL, station_id VARCHAR, name VARCHAR, lon DOUBLE, lat DOUBLE);
CREATE TABLE vehicles (source VARCHAR NOT NULL, vehicle_id VARCHAR, is_bike BOOLEAN);

-- Matching. A ride's id is a digest of its records, so a corrected ride is a new ride.

CREATE TABLE ride_outcomes (
    month VARCHAR NOT NULL,
    matcher_id VARCHAR NOT NULL,
    ride_id BIGINT NOT NULL,
    status VARCHAR NOT NULL,
    quality DOUBLE,
    length_m DOUBLE,
    duration_s DOUBLE
);

CREATE TABLE ride_routes (
    month VARCHAR NOT NULL,
    ride_id BIGINT NOT NULL,
    part INTEGER,
    segment_ids BIGINT[],
    length_m DOUBLE
);

-- Demand. A version of a month is never changed, and stays for as long as a plan rests on it.

CREATE TABLE months (month VARCHAR NOT NULL, demand_id VARCHAR NOT NULL, inputs_id VARCHAR NOT NULL);

CREATE TABLE demands (demand_id VARCHAR NOT NULL, network_id VARCHAR NOT NULL, summary JSON NOT NULL);

CREATE TABLE demand_routes (
    demand_id VARCHAR NOT NULL,
    ride_id BIGINT NOT NULL,
    part INTEGER,
    day DATE,
    segment_ids BIGINT[],
    length_m DOUBLE,
    inferred BOOLEAN,
    rides DOUBLE,
    observed_per_day DOUBLE,
    corrected_per_day DOUBLE
);

CREATE TABLE demand_segments (
    demand_id VARCHAR NOT NULL,
    segment_id BIGINT NOT NULL,
    rides DOUBLE,
    inferred_rides DOUBLE,
    observed_per_day DOUBLE,
    corrected_per_day DOUBLE
);

CREATE TABLE demand_profile (demand_id VARCHAR NOT NULL, dimension VARCHAR, bin INTEGER, rides DOUBLE);

CREATE TABLE demand_areas (
    demand_id VARCHAR NOT NULL,
    source VARCHAR,
    area VARCHAR,
    kind VARCHAR,
    basis VARCHAR,
    lon DOUBLE,
    lat DOUBLE,
    empty_share DOUBLE,
    rides DOUBLE,
    observed_per_day DOUBLE,
    corrected_per_day DOUBLE,
    capped BOOLEAN
);

CREATE TABLE demand_stock (
    demand_id VARCHAR NOT NULL,
    source VARCHAR,
    area VARCHAR,
    period SMALLINT,
    known_minutes FLOAT,
    stocked_minutes FLOAT
);

-- Plans. A version is never changed. `record` is a `PlanRecord`.

CREATE TABLE plans (plan_id BIGINT NOT NULL, name VARCHAR NOT NULL, version INTEGER NOT NULL, record JSON NOT NULL);

-- The city's own inputs, resolved to segments. Plans with equal inputs share them.
CREATE TABLE plan_inputs (
    inputs_id VARCHAR NOT NULL,
    segment_id BIGINT NOT NULL,
    new_facility VARCHAR,
    cost DOUBLE,
    penalty DOUBLE,
    must_build BOOLEAN,
    never_build BOOLEAN,
    district VARCHAR,
    collisions INTEGER
);

CREATE TABLE plan_segments (
    plan_id BIGINT NOT NULL,
    segment_id BIGINT NOT NULL,
    corridor INTEGER,
    phase INTEGER,
    new_facility VARCHAR,
    cost DOUBLE,
    district VARCHAR
);

CREATE TABLE plan_corridors (
    plan_id BIGINT NOT NULL,
    corridor INTEGER NOT NULL,
    name VARCHAR,
    from_street VARCHAR,
    to_street VARCHAR,
    phase INTEGER,
    length_m DOUBLE,
    cost DOUBLE,
    rides DOUBLE,
    riders_per_day DOUBLE,
    stress TINYINT,
    links VARCHAR[],
    collisions INTEGER,
    utility_lost DOUBLE
);

CREATE TABLE plan_flows (
    plan_id BIGINT NOT NULL,
    segment_id BIGINT NOT NULL,
    rides DOUBLE,
    inferred_rides DOUBLE,
    observed_per_day DOUBLE,
    corrected_per_day DOUBLE,
    before_per_day DOUBLE,
    after_per_day DOUBLE
);

CREATE TABLE plan_districts (
    plan_id BIGINT NOT NULL,
    district VARCHAR,
    weight DOUBLE,
    length_km DOUBLE,
    cost DOUBLE,
    spending_share DOUBLE,
    rides DOUBLE,
    riding_share DOUBLE,
    coverage_before DOUBLE,
    coverage_after DOUBLE
);

-- What is worked out about a plan when it is first reported.

CREATE TABLE plan_analyses (plan_id BIGINT NOT NULL, resamples INTEGER NOT NULL);

CREATE TABLE plan_curve (
    plan_id BIGINT NOT NULL,
    budget DOUBLE,
    length_km DOUBLE,
    objective DOUBLE,
    upper_bound DOUBLE,
    coverage DOUBLE
);

CREATE TABLE plan_candidates (
    plan_id BIGINT NOT NULL,
    segment_id BIGINT NOT NULL,
    enters_at_budget DOUBLE,
    chosen_share DOUBLE
);

CREATE TABLE plan_robustness (plan_id BIGINT NOT NULL, corridor INTEGER NOT NULL, chosen_share DOUBLE);

CREATE TABLE plan_tradeoffs (plan_id BIGINT NOT NULL, model VARCHAR, coverage DOUBLE, mean_run_m DOUBLE);
