import polars as pl


def test_a_bike_is_taken_only_where_and_after_it_was_left(simulated_town):
    trips = simulated_town.month.batch.trips.sort("vehicle_id", "started_at")
    before = pl.col("ended_at", "end_lon", "end_lat").shift().over("vehicle_id")
    later = trips.with_columns(before).drop_nulls("ended_at")
    assert later.height > 100
    assert later.select(pl.col("started_at") > pl.col("ended_at")).to_series().all()
    assert later.select("start_lon", "start_lat").rows() == later.select("end_lon", "end_lat").rows()


def test_a_ride_is_lost_only_where_no_bike_stands(simulated_town):
    month = simulated_town.month
    lost = month.wanted.filter(~pl.col("served"))
    assert lost.height > 20
    for time, lon, lat in lost.select("started_at", "start_lon", "start_lat").head(40).iter_rows():
        happened = (pl.col("time") < time) | ((pl.col("time") == time) & ~pl.col("available"))
        states = month.batch.events.filter(happened).unique("vehicle_id", keep="last")
        assert states.filter("available", lon=lon, lat=lat).is_empty()
