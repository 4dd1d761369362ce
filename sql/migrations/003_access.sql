-- Homes and destinations, and what each plan does for access. Networks and plans that are there already have none.

CREATE TABLE network_homes (
    network_id VARCHAR NOT NULL,
    link BIGINT,
    position_m DOUBLE,
    homes DOUBLE,
    basis VARCHAR
);

CREATE TABLE network_entrances (
    network_id VARCHAR NOT NULL,
    destination_id BIGINT,
    destination VARCHAR,
    name VARCHAR,
    lon DOUBLE,
    lat DOUBLE,
    link BIGINT,
    position_m DOUBLE
);

CREATE TABLE plan_access (
    plan_id BIGINT NOT NULL,
    destination VARCHAR,
    share_before DOUBLE,
    share_after DOUBLE,
    share_in_range DOUBLE,
    homes DOUBLE
);

CREATE TABLE plan_district_access AS SELECT *, NULL::VARCHAR AS district FROM plan_access;

CREATE TABLE plan_street_access (
    plan_id BIGINT NOT NULL,
    segment_id BIGINT,
    island INTEGER,
    homes DOUBLE,
    school_share_before DOUBLE,
    school_share_after DOUBLE
);

CREATE TABLE plan_joins (
    plan_id BIGINT NOT NULL,
    part VARCHAR,
    number INTEGER,
    island INTEGER,
    island_name VARCHAR,
    island_share DOUBLE
);
