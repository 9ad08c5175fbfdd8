# Spindown's settings, at their defaults. Edit them here, or override them for one run:
#   snakemake --cores 4 --config source=hourly select="{sample: 200}"
# An unknown key or an impossible value stops the run. `null` means "not set".

# demo (simulated), hourly-zarr, hourly, 6hourly-zarr, 6hourly, erddap, or a path
source: demo
url: null           # a mirror, in place of a named source's address
results: results    # the folder for all outputs
cache: cache        # the folder for downloads; several runs may share it
refresh: false      # true: ask a named source what is new
top: null           # fit and store only so many of the most variable segments; the paper took 200

# An estimate with one of these flags is left out of the medians and of the "usable" figures.
# The other flags are damping_at_floor, near_tide, poor_fit and f_changes_sign.
unusable: [not_converged, no_inertial_peak, overdamped, coarse_source, weak_kernel, position_noise]
# A segment whose tidal fit has one of these is left out of the pooled atlas. The flags
# interpolated and unsuitable_band always count, in both lists.
unpooled: [not_converged, coarse_source, weak_kernel, position_noise]

# Which data to keep. Region, dates, drogue and positioning keep or drop whole segments.
select:
  ids: null         # a list of drifter ids
  sample: null      # so many drifters, drawn at random
  seed: 0           # chooses the sample
  region: null      # degrees, by mean position: {west: 170, east: -150, south: -10, north: 10}
  start: null       # first and last UTC day of a segment's middle time: 2015-01-31
  end: null
  drogue: any       # or drogued, or undrogued: known to be so throughout the segment
  positioning: any  # or argos, or gps: known to be so

# The 2-hour grid.
grid:
  max_speed: 3.5          # m/s; faster values are dropped and counted
  interpolate_hours: 6    # the longest hole to interpolate, or the source's own step if longer
  max_gap_hours: null     # treat rows as missing if their `gap` between real fixes is longer
  aground_hours: 48       # a buoy that stays this long ...
  aground_metres: 250     # ... this near one point is aground; null hours: never

segments:
  periods: 60                 # length, in inertial periods
  min_periods: null           # from 10 up: a record this long, but too short for that, is one segment
  overlap: 0.5                # the share of a segment that the next one repeats
  max_hole_days: 10           # the longest hole that a segment may span; 0 cuts at every hole
  min_observed_fraction: 0.8  # a segment with fewer of its samples is set aside

fit:
  models: [stationary, modulated, shifted, tidal]  # the pooled atlas needs tidal
  intervals: true             # a 95% interval for each damping timescale
  band:
    upper: null               # cycles/day; null: max(0.8, 1.25 |mean f|, 1.1 max |f|)
    both_sides: false         # true: both senses of rotation, not only the inertial one
    exclude_tides: false      # true: leave out the frequencies within one step of O1, K1, M2, S2
  bounds:
    damping_floor: 1          # least λ, in units of π√3/T for T days; it caps the timescale
    damping_ceiling: 120      # greatest λ, rad/day
    matern_damping_floor: 1   # the same for the background's h
    matern_damping_ceiling: 120
    matern_slope_floor: 0.5   # the range of the background's α
    matern_slope_ceiling: 2.5
    max_shift: 0.12           # cycles/day either way, for shifted and tidal

atlas:
  cell_degrees: null      # a map cell's side; null: 10, 5 from 20,000 segments on, or to suit a campaign
  band_degrees: null      # a latitude band's height, likewise
  min_segments: 5         # a cell with fewer usable segments ...
  min_drifters: 2         # ... or drifters is left empty
  drogue_purity: 0.9      # the share of samples that makes a segment drogued, or undrogued
  max_season_days: 120    # a longer segment has no season
  regions:                # degrees, west eastward to east, or {polygon: [[lon, lat], ...]}; null: off
    Equatorial band: {west: -180, east: 180, south: -20, north: 20}
    Gulf Stream: {west: -80, east: -45, south: 30, north: 45}
    Kuroshio: {west: 125, east: 165, south: 25, north: 40}

plots:
  dpi: 200
  table_rows: 200         # how many top-ranked segments the report lists and can draw

# Your own files. Set a key only where Spindown asks for it, or `spindown inspect` shows a misreading.
read:
  columns:                  # a name, or a position from 1; null: recognise it; "": there is none
    id: null
    time: null              # one name, or a list such as [date, hour]
    lat: null               # one name, or a list such as [degrees, minutes]
    lon: null
    ve: null
    vn: null
    location_class: null    # Argos classes, which weight the fixes
    quality: null           # a flag that marks good rows
    drogue: null            # its state in each row: 1 attached, 0 lost
  good_flags: null          # that flag's values for a good row
  date_order: null          # dmy, mdy or ymd, for dates such as 01/02/2024
  time_format: null         # "%Y %j %H%M", unix, matlab, excel or "days since 1950-01-01"
  time_zone: null           # of times without an offset: Europe/Berlin or "+02:00"; null: UTC
  latitude_positive: null   # north or south
  longitude_positive: null  # east or west
  velocity_units: null      # m/s, cm/s, mm/s, km/h, km/day or knots
  encoding: null            # a code page, such as cp1251
  max_rows: 20000000        # of one table or trajectory, blank ones included; about 80 bytes a row

download:
  hourly_url: https://www.aoml.noaa.gov/ftp/pub/phod/buoydata/hourly_product/v2.01/
  six_hourly_url: https://www.aoml.noaa.gov/ftp/pub/phod/buoydata/6h/
  hourly_zarr_url: https://noaa-oar-hourly-gdp-pds.s3.amazonaws.com/latest/gdp-v2.01.1.zarr
  six_hourly_zarr_url: https://noaa-oar-hourly-gdp-pds.s3.amazonaws.com/experimental/gdp6h_ragged_may25.zarr
  erddap_url: https://erddap.aoml.noaa.gov/gdp/erddap/tabledap/drifter_hourly_qc
  connections: 4          # requests at once; ERDDAP gets two at most
  attempts: 8             # tries of one request
  backoff_seconds: 0.5    # the wait after a first failure; it doubles, up to 30 s
  timeout_seconds: 60     # how long a server may stay silent

# How the work is divided. No result depends on it.
compute:
  shards: null            # groups of drifters, one job each, up to 256; null: by the source's size
  scheduler: null         # a running dask scheduler for the fits: tcp://host:8786

# The simulated fleet of `source: demo`.
demo:
  drifters: 40
  damping_timescale: null # days, the same everywhere; null: a pattern across the North Pacific
  seed: 2017

# The target `paper`: the experiments of Guillaumin et al. (2017).
paper:
  repeats: null           # series in each cell; null: as many as the paper had
  seed: 2017

# The target `calibration`: estimates, intervals and flags, tested on simulated series.
calibration:
  repeats: 150            # series in each cell
  seed: 2017
