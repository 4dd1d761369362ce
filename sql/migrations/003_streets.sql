-- What a facility would do for a street, and the crossings. Networks that are there already have neither.

ALTER TABLE network_segments ADD COLUMN bare_stress TINYINT;
ALTER TABLE network_segments ADD COLUMN painted_stress TINYINT;
ALTER TABLE network_segments ADD COLUMN can_be_calmed BOOLEAN;

ALTER TABLE network_links ADD COLUMN is_side_path BOOLEAN;

CREATE TABLE network_crossings (
    network_id VARCHAR NOT NULL,
    crossing_id BIGINT NOT NULL,
    name VARCHAR,
    street VARCHAR,
    side_street VARCHAR,
    road_class VARCHAR,
    lon DOUBLE,
    lat DOUBLE,
    geometry BLOB,
    stress TINYINT,
    control VARCHAR,
    has_refuge BOOLEAN,
    traffic_lanes TINYINT,
    speed_kmh DOUBLE,
    vehicles_per_day DOUBLE,
    jog_m DOUBLE,
    one_side BIGINT[],
    other_side BIGINT[],
    "inner" BIGINT[],
    turns STRUCT(node BIGINT, from_link BIGINT, to_link BIGINT, share DOUBLE)[]
);
