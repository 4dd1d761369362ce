-- What an engineer needs to know of a street. It is null in the networks and plans that are there already.

ALTER TABLE networks ADD COLUMN notes VARCHAR[];
ALTER TABLE networks ADD COLUMN clipped_to DOUBLE[];

ALTER TABLE network_segments ADD COLUMN speed_kmh DOUBLE;
ALTER TABLE network_segments ADD COLUMN traffic_lanes TINYINT;
ALTER TABLE network_segments ADD COLUMN width_m DOUBLE;
ALTER TABLE network_segments ADD COLUMN parking_sides TINYINT;
ALTER TABLE network_segments ADD COLUMN vehicles_per_day DOUBLE;
ALTER TABLE network_segments ADD COLUMN room VARCHAR;
ALTER TABLE network_segments ADD COLUMN suited_facility VARCHAR;
ALTER TABLE network_segments ADD COLUMN divided BOOLEAN;
ALTER TABLE network_segments ADD COLUMN former STRUCT(segment_id BIGINT, share DOUBLE, length_m DOUBLE)[];

-- Water, parks and railways, for the map.
CREATE TABLE network_features (network_id VARCHAR NOT NULL, kind VARCHAR, name VARCHAR, geometry BLOB);

ALTER TABLE plan_corridors ADD COLUMN streets VARCHAR[];
ALTER TABLE plan_corridors ADD COLUMN road_class VARCHAR;
ALTER TABLE plan_corridors ADD COLUMN facility VARCHAR;
ALTER TABLE plan_corridors ADD COLUMN new_facility VARCHAR;
ALTER TABLE plan_corridors ADD COLUMN upgrade_m DOUBLE;
ALTER TABLE plan_corridors ADD COLUMN speed_kmh DOUBLE;
ALTER TABLE plan_corridors ADD COLUMN traffic_lanes TINYINT;
ALTER TABLE plan_corridors ADD COLUMN width_m DOUBLE;
ALTER TABLE plan_corridors ADD COLUMN vehicles_per_day DOUBLE;
ALTER TABLE plan_corridors ADD COLUMN room VARCHAR;
ALTER TABLE plan_corridors ADD COLUMN fits_m DOUBLE;
ALTER TABLE plan_corridors ADD COLUMN parking_m DOUBLE;
ALTER TABLE plan_corridors ADD COLUMN traffic_lane_m DOUBLE;
ALTER TABLE plan_corridors ADD COLUMN tight_m DOUBLE;
ALTER TABLE plan_corridors ADD COLUMN unknown_m DOUBLE;
ALTER TABLE plan_corridors ADD COLUMN closes_gap BOOLEAN;
