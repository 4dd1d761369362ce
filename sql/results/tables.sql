-- The published tables. The comment above each table, and the one beside each column, is stored with it.
-- A count of rides at a place or a time is left out, or null, where it is below about.min_count.

-- What this file is.
CREATE TABLE about (
    fingerprint VARCHAR, -- Changes whenever the content does.
    code_version VARCHAR, -- The release of laneplan that wrote the file.
    timezone VARCHAR, -- The zone of months, days and hours.
    min_count INTEGER -- Counts of rides at a place or a time are published from this number up.
);

-- The current street network, from junction to junction.
CREATE TABLE segments (
    segment_id BIGINT, -- A street segment. It keeps its id for as long as the street is unchanged.
    network_id VARCHAR, -- A version of the street network.
    from_node BIGINT, -- The junction at which the segment's geometry begins.
    to_node BIGINT, -- The junction at which it ends.
    name VARCHAR, -- The street's name.
    road_class VARCHAR, -- The class of road, in OpenStreetMap's words.
    kind VARCHAR, -- street (a lane can be built), path (none is needed) or barred (none can be built).
    facility VARCHAR, -- What is there now: protected, painted, calmed, shared or none.
    stress TINYINT, -- Level of traffic stress, from 1 (suits children) to 4 (suits few).
    length_m DOUBLE, -- Length in metres.
    osm_way_ids BIGINT[], -- The OpenStreetMap ways that make up the segment.
    geometry BLOB, -- A line as WKB, in WGS 84 longitude and latitude.
    speed_kmh DOUBLE, -- The speed limit. Null where the street file does not give it, like the next four.
    traffic_lanes TINYINT, -- Lanes for motor traffic, in both directions together.
    width_m DOUBLE, -- Width from kerb to kerb, without a median.
    parking_sides TINYINT, -- Sides on which cars park: 0, 1 or 2.
    vehicles_per_day DOUBLE, -- Motor vehicles a day, in both directions together.
    room VARCHAR, -- How a lane finds room: fits, parking or traffic_lane (it takes that), tight or unknown.
    suited_facility VARCHAR, -- What the street's speed, lanes and traffic call for: protected or painted.
    divided BOOLEAN, -- Whether it stands for two carriageways. Its line is that of one of them.
    bare_stress TINYINT, -- The street's level of stress in mixed traffic, whatever facility is there.
    painted_stress TINYINT, -- Its level with a painted lane.
    can_be_calmed BOOLEAN, -- Whether it is a local street, whose role allows less and slower traffic.
    opened_on DATE, -- The first day on which its facility may have opened: 1 January, where only the year is known.
    opened_by DATE -- The last such day. Both are null where the facility has no date.
);

-- The places of the current network where lesser streets and paths cross a stressful road.
CREATE TABLE crossings (
    crossing_id BIGINT, -- A crossing. It keeps its id while the junction is unchanged, and no segment has the same.
    network_id VARCHAR,
    name VARCHAR, -- Such as Main Street at Alder Street.
    street VARCHAR, -- The road that is crossed.
    side_street VARCHAR, -- The street or path that crosses it, or both of a staggered crossing.
    road_class VARCHAR, -- The class of the crossed road.
    lon DOUBLE, -- Longitude of its middle, in WGS 84.
    lat DOUBLE, -- Latitude of its middle.
    geometry BLOB, -- A line from one side of the road to the other, as WKB.
    stress TINYINT, -- Level of stress, from 1 to 4. Null where it depends on signals that are unknown.
    control VARCHAR, -- What stops the road's traffic: signal, all_way_stop, beacon, none or unknown.
    has_refuge BOOLEAN, -- Whether there is an island or a median to wait on.
    traffic_lanes TINYINT, -- The lanes that are crossed, as the street file gives them or as assumed.
    speed_kmh DOUBLE, -- The crossed road's speed limit, as given or assumed.
    vehicles_per_day DOUBLE, -- Motor vehicles a day on the crossed road, where the street file gives them.
    jog_m DOUBLE -- How far riders follow the road from one side street to the other. It is 0 straight across.
);

-- Water, parks and railways from the current street file, where it is OpenStreetMap data that has them.
CREATE TABLE map_features (
    kind VARCHAR, -- water, coastline, park or railway.
    name VARCHAR, -- Its name, if it has one.
    geometry BLOB -- An area or a line as WKB, in WGS 84 longitude and latitude.
);

-- Earlier street networks on which stored plans were made.
CREATE TABLE past_segments AS FROM segments;

-- The crossings of those networks.
CREATE TABLE past_crossings AS FROM crossings;

-- The state of each month's data.
CREATE TABLE months (
    month VARCHAR, -- A local calendar month as YYYY-MM, or undated for counts without dates.
    days DOUBLE, -- Days of the month for which there is data.
    complete BOOLEAN, -- Whether nothing is known to be missing.
    gaps VARCHAR[], -- What is missing, in plain words.
    rides BIGINT, -- All rides that were delivered, whatever their outcome.
    match_rate DOUBLE, -- Share of the traces given to the matcher that it matched.
    mean_quality DOUBLE, -- Mean quality of the matched traces, from 0 to 1.
    estimator VARCHAR, -- How demand was corrected for empty streets: profile, paper or none.
    stock_basis VARCHAR[], -- What stock is known from: events, snapshots or inferred. Empty if demand is uncorrected.
    observed_per_day DOUBLE, -- Routed rides a day, as seen.
    corrected_per_day DOUBLE, -- Routed rides a day, with those added that found no bike.
    doubts VARCHAR[] -- What makes the month's figures doubtful, in plain words, each with its likely cause.
);

-- What became of each month's rides. Every ride has one outcome. These totals name no place or time, and are exact.
CREATE TABLE ride_outcomes (
    month VARCHAR,
    status VARCHAR, -- matched, inferred (routed between its ends), potential (expected by a model), or why the ride has no route.
    rides BIGINT -- Rides with this outcome.
);

-- Demand on each segment in each month. A ride counts once on a segment, however often it passes.
CREATE TABLE segment_demand (
    month VARCHAR,
    segment_id BIGINT,
    rides DOUBLE, -- Rides that were seen.
    inferred_rides DOUBLE, -- Of those, the ones routed between their ends for want of a trace.
    observed_per_day DOUBLE, -- Rides a day, as seen.
    corrected_per_day DOUBLE, -- Rides a day, with those added that found no bike.
    census_per_day DOUBLE -- The part of the four figures before that is no loaded ride, but comes from a table of all cyclists between zones.
);

-- Routed rides by hour of the day, weekday and duration. Where one small bin is hidden, so is the next smallest.
CREATE TABLE ride_profile (
    month VARCHAR,
    dimension VARCHAR, -- hour, weekday or duration.
    bin INTEGER, -- The local hour; the weekday, from 1 for Monday; or minutes, in steps of 5 up to 60 and more.
    rides DOUBLE -- Rides that were seen.
);

-- Stock and demand in each station or H3 cell.
CREATE TABLE area_demand (
    month VARCHAR,
    source VARCHAR, -- A source, by its name in the settings.
    area VARCHAR, -- An H3 cell, or the word station and a station's id.
    kind VARCHAR, -- cell or station.
    basis VARCHAR, -- What stock is known from: events, snapshots or inferred.
    lon DOUBLE, -- Longitude of the centre.
    lat DOUBLE, -- Latitude of the centre.
    empty_share DOUBLE, -- Share of the day's demand that fell in times without a bike.
    observed_per_day DOUBLE, -- Rides a day that began here.
    corrected_per_day DOUBLE, -- The same with those that found no bike. Null where no bike was ever seen.
    capped BOOLEAN -- Whether the correction was held at its cap.
);

-- Stock by 10-minute period of the local day, summed over the month's days, in areas whose rides are published.
CREATE TABLE area_stock (
    month VARCHAR,
    source VARCHAR,
    area VARCHAR,
    period SMALLINT, -- From 0 for 00:00 to 00:10, to 143.
    known_minutes FLOAT, -- Minutes in which the stock was known.
    stocked_minutes FLOAT -- Of those, the minutes with a bike.
);

-- The current estimate of all cyclists, from counters or a given share. Empty without either.
CREATE TABLE street_riders (
    segment_id BIGINT,
    all_riders_per_day DOUBLE, -- The estimate of all cyclists a day, in both directions. At a counter on a street, its count.
    all_riders_low DOUBLE, -- Four in five counts are expected between this and all_riders_high.
    all_riders_high DOUBLE -- The upper end of that range. Both are null with fewer than four counting sites.
);

-- How well the flows agree with counts, for the current estimate and those on which plans rest.
CREATE TABLE counter_fits (
    riders_id VARCHAR, -- A version of the estimate of all cyclists. A plan's metadata names its own.
    is_current BOOLEAN, -- Whether it is the one in street_riders.
    model VARCHAR, -- constant or network (the rides explain nothing), scaled, regression, or share (no counters).
    sites INTEGER, -- Counting sites on the network.
    r2 DOUBLE, -- Of the flows against the counts, before any fit.
    rank_correlation DOUBLE, -- Spearman's, likewise.
    error DOUBLE, -- The summed absolute error at sites left out of the fit, over the sum of their counts.
    constant_error DOUBLE, -- The same for one number for all streets.
    scaled_error DOUBLE -- The same for the flows times one factor.
);

-- The counting sites of each version of the estimate.
CREATE TABLE counter_sites (
    riders_id VARCHAR,
    site VARCHAR, -- Its name in the city's file.
    lon DOUBLE, -- Its longitude.
    lat DOUBLE, -- Its latitude.
    segment_id BIGINT,
    counted_per_day DOUBLE, -- Cyclists on a mean day without an outage, in both directions.
    flow_per_day DOUBLE, -- Corrected rides a day on its segment, or through its junction. Null where they are too few to publish.
    predicted_per_day DOUBLE -- The estimate for this site from the other sites alone, for the time at which it was counted.
);

-- What each source has delivered.
CREATE TABLE deliveries (
    source VARCHAR,
    state VARCHAR, -- loaded, pending, missing or set_aside.
    deliveries BIGINT, -- Files, snapshots or hours of an endpoint.
    rejected_rows BIGINT -- Rows that could not be used. `laneplan status` gives the reasons.
);

-- Every version of every plan.
CREATE TABLE plans (
    plan_id BIGINT, -- A version of a plan.
    name VARCHAR, -- The scenario's or what-if's name.
    version INTEGER, -- Counts from 1 within a name.
    created_at TIMESTAMP, -- When it was made, in UTC.
    budget_km DOUBLE, -- The budget, if it is in kilometres.
    budget DOUBLE, -- The budget, if it is in money.
    length_km DOUBLE, -- Kilometres of new lanes.
    cost DOUBLE, -- Cost in money, where the city has given unit costs.
    objective DOUBLE, -- Riders' utility a day, existing lanes included. In a plan for value, the net present value that the search saw.
    upper_bound DOUBLE, -- No plan within the same limits has a higher objective. Null where none is proved.
    gap DOUBLE, -- (upper_bound - objective) / upper_bound, before those are rounded.
    baseline DOUBLE, -- The objective with nothing new built.
    coverage_before DOUBLE, -- Share of the ridden distance that is on a lane or path today, or on a street that the scenario calls comfortable.
    coverage_after DOUBLE, -- The same with the plan built.
    months VARCHAR[], -- The months of data behind it.
    network_id VARCHAR,
    metadata JSON, -- Scenario, fingerprint of the data, street file, solver, measures, changes and code version.
    benefit_cost_ratio DOUBLE, -- Benefits over costs. Null without an appraisal, or where the number of all cyclists is unknown.
    objective_step DOUBLE -- 0 if the objective is exact. Otherwise it is rounded down, and the bound up, to this step, which hides small counts.
);

-- Each plan as it stands when a phase is finished.
CREATE TABLE plan_phases (
    plan_id BIGINT,
    phase INTEGER, -- Counts from 1. Each phase adds to those before.
    budget DOUBLE, -- The budget up to here, in the plan's own unit.
    length_km DOUBLE,
    cost DOUBLE,
    objective DOUBLE,
    upper_bound DOUBLE,
    gap DOUBLE
);

-- The segments on which a plan builds.
CREATE TABLE plan_segments (
    plan_id BIGINT,
    segment_id BIGINT,
    corridor INTEGER, -- A project within the plan: segments in one continuous line.
    phase INTEGER,
    new_facility VARCHAR, -- What is built: protected, painted, calmed or shared.
    cost DOUBLE,
    district VARCHAR -- A district, by its name in the city's file.
);

-- A plan's projects, by phase and then by the utility that rests on them.
CREATE TABLE plan_corridors (
    plan_id BIGINT,
    corridor INTEGER,
    name VARCHAR, -- The street's name.
    from_street VARCHAR, -- The street at one end, or "near" and the closest one.
    to_street VARCHAR, -- The same for the other end.
    phase INTEGER, -- The phase in which most of it is built.
    length_m DOUBLE,
    cost DOUBLE,
    riders_per_day DOUBLE, -- Corrected rides a day, averaged along the corridor, to two digits.
    stress TINYINT,
    links VARCHAR[], -- The existing lanes and paths that it touches.
    collisions INTEGER, -- Collisions from the city's file that lie on it.
    utility_lost DOUBLE, -- How far the objective falls if this corridor alone is dropped.
    chosen_share DOUBLE, -- Share of resampled plans that build at least half of it. Null until the plan is reported.
    streets VARCHAR[], -- The names along it, from from_street to to_street. Null in plans of release 0.1, like the rest.
    road_class VARCHAR, -- The class of most of its length. The same holds for the next two, and for its measures.
    facility VARCHAR,
    new_facility VARCHAR,
    upgrade_m DOUBLE, -- Metres on which a painted lane is replaced by a protected one.
    speed_kmh DOUBLE,
    traffic_lanes TINYINT,
    width_m DOUBLE,
    vehicles_per_day DOUBLE,
    room VARCHAR, -- The hardest way of finding room that holds for a fifth of its length. The next five give them all. Null for calming, which needs none.
    fits_m DOUBLE, -- Metres on which a lane fits as the street is.
    parking_m DOUBLE, -- Metres on which it takes the place of parking.
    traffic_lane_m DOUBLE, -- Metres on which it takes a traffic lane.
    tight_m DOUBLE, -- Metres on which even that leaves too little room.
    unknown_m DOUBLE, -- Metres on which the street file does not tell.
    closes_gap BOOLEAN, -- Whether each of its ends meets a lane, a path, a comfortable street or another corridor.
    all_riders_per_day DOUBLE, -- The estimate of all cyclists a day, averaged along it. Null without counters or a share.
    potential_per_day DOUBLE, -- Trips a day that a source of potential expects, averaged along it.
    potential_only BOOLEAN, -- Whether a plan for today's riders alone builds under half of it. Null without a potential.
    fatal_collisions INTEGER, -- Those of its collisions that the city's file marks as fatal.
    serious_collisions INTEGER, -- Those that it marks as serious.
    benefit_cost_ratio DOUBLE
);

-- Rides a day on each segment over a plan's months, to two digits. Hidden months count only together, in whole multiples of min_count.
CREATE TABLE plan_flows (
    plan_id BIGINT,
    segment_id BIGINT,
    observed_per_day DOUBLE,
    corrected_per_day DOUBLE,
    inferred_share DOUBLE, -- Share of the rides that were routed between their ends, to a tenth. It is 0 or 1 where either part is a hidden count.
    before_per_day DOUBLE, -- Today's trips, from which the forecast starts. A plan of an earlier release has the next two only with route choice.
    after_per_day DOUBLE, -- Today's trips once the plan is built and riders have changed their routes.
    potential_per_day DOUBLE, -- Trips a day that a source of potential expects.
    all_riders_per_day DOUBLE, -- As in street_riders, when the plan was made.
    all_riders_low DOUBLE,
    all_riders_high DOUBLE,
    census_per_day DOUBLE, -- The part of observed_per_day and corrected_per_day that comes from a table of all cyclists between zones.
    moved_per_day DOUBLE, -- after_per_day less before_per_day: the trips that come from other streets, less those that leave.
    new_trips_per_day DOUBLE -- New trips that pass, on top of after_per_day. Null without a forecast, or where the settings give their own new_trips.
);

-- The crossings that a plan treats, by phase and then by the utility that rests on them. all_crossings has their places.
CREATE TABLE plan_crossings (
    plan_id BIGINT,
    crossing_id BIGINT,
    number INTEGER, -- Counts from 1 within the plan.
    name VARCHAR, -- The crossed road and the side street.
    phase INTEGER,
    stress TINYINT, -- The level of stress of crossing there today.
    cost DOUBLE,
    district VARCHAR,
    riders_per_day DOUBLE, -- Corrected rides a day that cross there, in whole multiples of min_count and to two digits.
    all_riders_per_day DOUBLE, -- The estimate of all cyclists a day who cross there.
    utility_lost DOUBLE, -- How far the objective falls if this crossing alone is dropped.
    chosen_share DOUBLE, -- Share of resampled plans that treat it. Null until the plan is reported.
    benefit_cost_ratio DOUBLE
);

-- The riders of each plan, and of each of its phases, corridors and crossings, once it is built. Plans of earlier releases have none.
CREATE TABLE plan_forecasts (
    plan_id BIGINT,
    part VARCHAR, -- plan, phase (what that phase adds), corridor or crossing.
    number INTEGER, -- The number of the phase, the corridor or the crossing. 0 for the plan.
    counts VARCHAR, -- cyclists where all cyclists are estimated, and otherwise trips, which are those in the data.
    before DOUBLE, -- Riders a day today, averaged along it.
    moved DOUBLE, -- Those who come from other streets, less those who leave.
    new DOUBLE, -- New trips a day that pass, averaged along it.
    after DOUBLE, -- The sum of the three.
    new_trips DOUBLE, -- Its share of the trips a day that are cycled because of the plan. Each trip counts once.
    new_trips_low DOUBLE, -- The same at the low end of the range.
    new_trips_high DOUBLE -- The same at the high end.
);

-- What a plan does in each district.
CREATE TABLE plan_districts (
    plan_id BIGINT,
    district VARCHAR,
    weight DOUBLE, -- The equity weight of riding in this district.
    length_km DOUBLE,
    cost DOUBLE,
    spending_share DOUBLE, -- The district's share of the plan's spending.
    riding_share DOUBLE, -- Its share of the ridden distance.
    coverage_before DOUBLE,
    coverage_after DOUBLE
);

-- The homes of the whole city that reach each kind of destination on low-stress streets and crossings, without a long detour. A kind that the city lacks has no row.
CREATE TABLE plan_access (
    plan_id BIGINT,
    destination VARCHAR, -- schools, groceries, health, parks or transit.
    share_before DOUBLE, -- The share of all homes that reach one today.
    share_after DOUBLE, -- The same with the plan built.
    share_in_range DOUBLE, -- The share that have one within the distance on any streets. No plan can exceed it.
    homes DOUBLE -- Dwellings as estimated from the street file, or what the layer of population counts.
);

-- The same for the homes of each district. Their destinations may lie in another.
CREATE TABLE plan_district_access (
    plan_id BIGINT,
    district VARCHAR,
    destination VARCHAR,
    share_before DOUBLE,
    share_after DOUBLE,
    share_in_range DOUBLE,
    homes DOUBLE
);

-- Each segment that has homes, or lies on an island of low-stress streets.
CREATE TABLE plan_street_access (
    plan_id BIGINT,
    segment_id BIGINT,
    island INTEGER, -- Today's island of low-stress streets. Number 1 has the most homes.
    homes DOUBLE,
    school_share_before DOUBLE, -- The share of the segment's homes that reach a school today.
    school_share_after DOUBLE -- The same with the plan built.
);

-- The islands that each corridor and crossing of a plan meets, where it makes a stressful place low-stress.
CREATE TABLE plan_joins (
    plan_id BIGINT,
    part VARCHAR, -- corridor or crossing.
    number INTEGER, -- The number of the corridor or the crossing.
    island INTEGER,
    island_name VARCHAR, -- The island's longest named street.
    island_share DOUBLE -- Its share of all homes.
);

-- The destinations of the current streets, with duplicates merged.
CREATE TABLE destinations (
    destination VARCHAR,
    name VARCHAR, -- The destination's own name, if it has one.
    lon DOUBLE,
    lat DOUBLE
);

-- The budget curve of a reported plan, with fixed routes and without districts' limits or a minimum project length. From its first segment with a hidden count, it has fewer points, and they are rounded.
CREATE TABLE plan_curve (
    plan_id BIGINT,
    budget DOUBLE,
    length_km DOUBLE,
    objective DOUBLE,
    upper_bound DOUBLE,
    coverage DOUBLE, -- Share of the ridden distance that is on a lane or path, or on a street that the scenario calls comfortable.
    net_present_value DOUBLE -- Benefits less costs, as present values. Null wherever benefit_cost_ratio is.
);

-- For a reported plan, the segments that a larger budget or other days would choose.
CREATE TABLE plan_candidates (
    plan_id BIGINT,
    segment_id BIGINT,
    enters_at_budget DOUBLE, -- The budget from which the curve builds it. Null beyond the curve's end.
    chosen_share DOUBLE -- Share of resampled plans that build it.
);

-- For a reported plan, coverage against continuity under other utilities at the same budget.
CREATE TABLE plan_tradeoffs (
    plan_id BIGINT,
    model VARCHAR, -- The utility, such as α = 1.05.
    coverage DOUBLE,
    mean_run_m DOUBLE -- Mean length of an unbroken stretch of lanes along a ride.
);

-- The city's districts and collisions on each segment that has either, for each version of its files.
CREATE TABLE city_inputs (
    inputs_id VARCHAR, -- A version of the city's files. A plan's metadata names its own.
    segment_id BIGINT,
    district VARCHAR,
    collisions INTEGER,
    fatal_collisions INTEGER,
    serious_collisions INTEGER
);

-- What each plan, and each of its phases and corridors, is worth under the present settings. Empty without [appraisal].
CREATE TABLE plan_appraisals (
    plan_id BIGINT,
    part VARCHAR, -- plan, phase (what that phase adds), corridor or crossing. Phases add up to the plan, and so do corridors and crossings together.
    number INTEGER, -- The number of the phase, the corridor or the crossing. 0 for the plan.
    currency VARCHAR, -- The currency of the appraisal's amounts.
    length_km DOUBLE,
    all_riders_per_day DOUBLE, -- The estimate of all cyclists a day, averaged along it. Where it is null, so is what rests on it.
    new_trips_per_day DOUBLE, -- Trips a day that are cycled because of it.
    car_km_per_year DOUBLE, -- Kilometres of driving that those trips replace.
    collisions_avoided_per_year DOUBLE, -- Collisions avoided in a year. Null without collisions and the years that they span.
    building_cost DOUBLE, -- The cost of building, before overruns and taxes.
    costs_assumed BOOLEAN, -- Whether the appraisal's unit costs stand in for the city's own.
    pv_journey_quality DOUBLE, -- Present value of a better ride.
    pv_health DOUBLE, -- Present value of the deaths that new trips avoid.
    pv_absence DOUBLE, -- Present value of the sick leave that new trips avoid.
    pv_car_travel DOUBLE, -- Present value of the driving that new trips replace.
    pv_collisions DOUBLE, -- Present value of the collisions avoided.
    pv_benefits DOUBLE, -- Present value of all five benefits.
    pv_building DOUBLE, -- Present value of building, with overruns and taxes.
    pv_upkeep DOUBLE, -- Present value of upkeep.
    pv_costs DOUBLE, -- Present value of building and upkeep.
    net_present_value DOUBLE,
    benefit_cost_ratio DOUBLE,
    ratio_low DOUBLE, -- The ratio at the low end of new trips.
    ratio_high DOUBLE, -- The ratio at their high end.
    ratio_without_new_trips DOUBLE, -- The ratio if nobody cycles more.
    break_even_riders DOUBLE, -- All cyclists a day along it today at which the ratio would be 1.
    break_even_without_new_trips DOUBLE, -- The same if nobody cycles more.
    days_per_year DOUBLE -- The days a year for which its cyclists a day are counted.
);

-- How a plan's appraisal changes when one assumption at a time is worse or better.
CREATE TABLE plan_sensitivity (
    plan_id BIGINT,
    rank INTEGER, -- 1 for the assumption that matters most.
    assumption VARCHAR, -- What is varied.
    worse_case VARCHAR, -- The worse value that is tried, in words.
    worse_ratio DOUBLE, -- The plan's benefit_cost_ratio with it.
    worse_break_even DOUBLE, -- The plan's break_even_riders with it.
    better_case VARCHAR, -- The better value that is tried, in words.
    better_ratio DOUBLE, -- The plan's benefit_cost_ratio with it.
    better_break_even DOUBLE -- The plan's break_even_riders with it.
);

-- The assumptions of the appraisal.
CREATE TABLE appraisal_assumptions (
    setting VARCHAR, -- Its name under [appraisal].
    title VARCHAR, -- What it is.
    value DOUBLE, -- Its value, with money in the appraisal's currency. Null for a word.
    shown VARCHAR, -- The same as text, with its unit.
    source VARCHAR, -- Where it comes from, with the year of its prices.
    is_default BOOLEAN -- False if the city has set it.
);

-- The change that followed the openings of lanes, against streets that got nothing.
CREATE TABLE lane_effects (
    evidence VARCHAR, -- counts (riders at the lanes, new or moved) or trips (new trips between pairs of places).
    facility VARCHAR, -- What was built: protected, painted, calmed or shared. all is of every lane.
    effect DOUBLE, -- The change: 0.18 is +18%. For trips it is that of a journey wholly on new lanes.
    low DOUBLE, -- The lower end of its 95% interval. Null where the data cannot give one.
    high DOUBLE, -- The upper end.
    verdict VARCHAR, -- rose, fell, unclear, earlier_trend, too_few or hidden.
    corridors INTEGER, -- The projects that were measured.
    treated INTEGER, -- The counting sites or pairs of places that got a lane, and were seen before and after.
    controls INTEGER, -- Those that they are compared with.
    lane_share DOUBLE, -- For trips: the share of their mean route that got a lane.
    earlier_trend DOUBLE, -- How much faster a year they grew than the controls, before their openings.
    effect_net_of_trend DOUBLE, -- The effect, if that trend would have gone on without the lanes.
    low_net_of_trend DOUBLE, -- The lower end of its interval, which holds even where a trend is too weak to be seen.
    high_net_of_trend DOUBLE, -- The upper end.
    forecast DOUBLE, -- The change that laneplan would have forecast, by the published response.
    forecast_treated INTEGER, -- The sites or pairs that have a forecast. A site has to lie on the street file.
    effect_where_forecast DOUBLE, -- The effect at those alone.
    low_where_forecast DOUBLE, -- The lower end of its interval.
    high_where_forecast DOUBLE -- The upper end.
);

-- The same comparison for all lanes, in each period before and after their openings.
CREATE TABLE lane_effect_periods (
    evidence VARCHAR,
    months_from_opening INTEGER, -- To the period's far end. It is negative before the opening.
    effect DOUBLE, -- The difference from the controls, less its mean before the opening.
    low DOUBLE,
    high DOUBLE,
    treated INTEGER
);

-- What was left out of the effects, and why anything could not be measured.
CREATE TABLE lane_effect_notes (
    note VARCHAR -- A sentence or two.
);
