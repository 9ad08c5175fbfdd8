# Every key of release 0.2, at that release's default.
source: demo
url: null
results: results
cache: cache
refresh: false
top: null
unusable: [not_converged, no_inertial_peak, overdamped, coarse_source, weak_kernel, position_noise]
unpooled: [not_converged, coarse_source, weak_kernel, position_noise]
select:
  ids: null
  sample: null
  seed: 0
  region: null
  start: null
  end: null
  drogue: any
  positioning: any
grid:
  max_speed: 3.5
  interpolate_hours: 6
  max_gap_hours: null
  aground_hours: 48
  aground_metres: 250
segments:
  periods: 60
  overlap: 0.5
  max_hole_days: 10
  min_observed_fraction: 0.8
fit:
  models: [stationary, modulated, shifted, tidal]
  intervals: true
  band:
    upper: null
    both_sides: false
    exclude_tides: false
  bounds:
    damping_floor: 1
    damping_ceiling: 120
    matern_damping_floor: 1
    matern_damping_ceiling: 120
    matern_slope_floor: 0.5
    matern_slope_ceiling: 2.5
    max_shift: 0.12
atlas:
  cell_degrees: null
  band_degrees: null
  min_segments: 5
  min_drifters: 2
  drogue_purity: 0.9
  max_season_days: 120
  regions:
    Equatorial band: {west: -180, east: 180, south: -20, north: 20}
    Gulf Stream: {west: -80, east: -45, south: 30, north: 45}
    Kuroshio: {west: 125, east: 165, south: 25, north: 40}
plots:
  dpi: 200
  table_rows: 200
read:
  columns:
    id: null
    time: null
    lat: null
    lon: null
    ve: null
    vn: null
    location_class: null
    quality: null
    drogue: null
  good_flags: null
  date_order: null
  time_format: null
  time_zone: null
  latitude_positive: null
  longitude_positive: null
  velocity_units: null
  encoding: null
  max_rows: 20000000
download:
  hourly_url: https://www.aoml.noaa.gov/ftp/pub/phod/buoydata/hourly_product/v2.01/
  six_hourly_url: https://www.aoml.noaa.gov/ftp/pub/phod/buoydata/6h/
  hourly_zarr_url: https://noaa-oar-hourly-gdp-pds.s3.amazonaws.com/latest/gdp-v2.01.1.zarr
  six_hourly_zarr_url: https://noaa-oar-hourly-gdp-pds.s3.amazonaws.com/experimental/gdp6h_ragged_may25.zarr
  erddap_url: https://erddap.aoml.noaa.gov/gdp/erddap/tabledap/drifter_hourly_qc
  connections: 4
  attempts: 8
  backoff_seconds: 0.5
  timeout_seconds: 60
compute:
  shards: null
  scheduler: null
demo:
  drifters: 40
  damping_timescale: 3
  seed: 2017
paper:
  repeats: null
  seed: 2017
calibration:
  repeats: 150
  seed: 2017
