-- What followed the openings of lanes. Only the newest version is kept. `response` is a `CityResponse`.

CREATE TABLE effects (effects_id VARCHAR NOT NULL, notes VARCHAR[] NOT NULL, response JSON);

-- The columns are those of LANE_EFFECTS and EFFECT_PERIODS in models/effects.py.
CREATE TABLE effect_rows (
    evidence VARCHAR,
    facility VARCHAR,
    effect DOUBLE,
    low DOUBLE,
    high DOUBLE,
    verdict VARCHAR,
    corridors INTEGER,
    treated INTEGER,
    controls INTEGER,
    lane_share DOUBLE,
    earlier_trend DOUBLE,
    effect_net_of_trend DOUBLE,
    low_net_of_trend DOUBLE,
    high_net_of_trend DOUBLE,
    forecast DOUBLE,
    forecast_treated INTEGER,
    effect_where_forecast DOUBLE,
    low_where_forecast DOUBLE,
    high_where_forecast DOUBLE,
    rides DOUBLE
);

CREATE TABLE effect_periods (
    evidence VARCHAR,
    months_from_opening INTEGER,
    effect DOUBLE,
    low DOUBLE,
    high DOUBLE,
    treated INTEGER,
    rides DOUBLE
);
