"""What each model, flag and column means.

The page shows this text. `docs/reading-results.md` and `docs/report.md` have it word for word,
which a test checks. Backticks mark code, as in Markdown.
"""

from typing import NamedTuple


class Caution(NamedTuple):
    """When a flag is raised, and what a reader should do about it."""

    raised_if: str
    advice: str


TIMESCALE = (
    "The damping timescale is the time in which an inertial oscillation, followed along a "
    "drifter’s path, fades to 1/e of its amplitude or forgets its phase."
)

TERMS = {
    "f": "The inertial frequency, at which the oscillation turns. It follows from latitude: one "
    "cycle a day at 30°, and none on the equator.",
    "segment": "A stretch of one drifter’s record, by default 60 inertial periods long. Each is "
    "fitted on its own, and half of it is repeated in the next.",
    "pooling": "Combining the segments’ likelihoods into one estimate, so that each counts for as "
    "much as it knows.",
    "band": "The frequencies that are fitted: by default, those that turn the same way as the "
    "oscillation, up to a little beyond f.",
    "noise floor": "The power that errors of position add to a spectrum. It is measured in the "
    "sense of rotation that has no oscillation, and then held fixed.",
    "short": "A record too short for a segment gives one of its own length, if "
    "`segments.min_periods` allows. Such segments are pooled, but enter no median.",
    "cap": "The longest timescale that one segment can give. An estimate at its cap is written "
    "with ≥.",
    "usable": "A fit is usable if no flag bars it; see the setting `unusable`. Only usable "
    "fits enter the medians.",
    "independent segments": "How many segments the data are worth. Those that overlap in time and "
    "lie close together share their weather, whichever buoy they are from.",
    "drogue": "The underwater sail that makes a buoy follow the current. A buoy that has lost it "
    "slips with the wind.",
}

MODELS = {
    "stationary": "A damped oscillation at the segment’s mean f, on a background of eddies. It "
    "takes a change of latitude for damping. Use it only to compare with the paper.",
    "modulated": "A damped oscillation whose f follows the track, on a background of eddies. This "
    "is the paper’s model. Tides and eddies bias it.",
    "shifted": "The modulated model with a constant added to f, as an eddy would add it.",
    "tidal": "The shifted model with a line for each tide in the band, and a noise floor. Use it "
    "unless you have a reason not to: the pooled estimates rest on it.",
}

FLAGS = {
    "not_converged": Caution(
        "The search ran out of steps.", "Leave it out. If many are, look for extreme `fit.bounds`."
    ),
    "damping_at_floor": Caution("The estimate is at its cap.", "Read it as “at least”."),
    "no_inertial_peak": Caution(
        "The oscillation adds under 3 to the log-likelihood, or f is above the band.",
        "Do not read its timescale alone. Such segments may be the most damped, so pool them.",
    ),
    "overdamped": Caution(
        "The oscillation dies before it has turned through one radian.",
        "Do not read its timescale alone: the oscillation is standing in for the background.",
    ),
    "near_tide": Caution(
        "f, with any shift, comes within 0.1 cycles/day of O1, K1, M2 or S2.",
        "Use `tidal`. Near 30° and 75° even that can hardly part tide and oscillation.",
    ),
    "poor_fit": Caution(
        "One value of the periodogram is too far above the fit, by Fisher’s test. About 5% of "
        "correct models raise it.",
        "Look at the spectrum. A tidal line is the usual cause.",
    ),
    "f_changes_sign": Caution(
        "The drifter crosses the equator.",
        "Treat it with care: only one sense of rotation is fitted.",
    ),
    "coarse_source": Caution(
        "The fixes are over 0.35 inertial periods apart, as 6 hours are above 45°. For `tidal` the "
        "limit is 68°, or 35% of the samples lying in gaps of over 0.28 periods.",
        "Use hourly data.",
    ),
    "weak_kernel": Caution(
        "The modulation’s kernel is under 0.1 in size at some lag of up to 12 hours, as when every "
        "second sample is missing.",
        "Interpolate the short holes, with `grid.interpolate_hours`.",
    ),
    "position_noise": Caution(
        "Errors of position could make up 40% of the spectrum around the peak. For `tidal` they "
        "must exceed the oscillation and the background together.",
        "Use GPS buoys, with `select.positioning: gps`.",
    ),
    "interpolated": Caution(
        "Much of the track was filled in between fixes: it is a straight line, or its transmitter "
        "paused for two days in three or 16 hours in 24. Only `tidal` raises it.",
        "Nothing can be done: the oscillation was not observed. No setting lets it in.",
    ),
    "unsuitable_band": Caution(
        "`fit.band.upper` is under 1.15 f or the greatest f, or above 3 cycles/day or the "
        "source’s Nyquist frequency. Only `tidal` raises it.",
        "Set `fit.band.upper` to null. No setting lets it in.",
    ),
}

# The marks of a map, by their names in `live_map`.
MARKS = {
    "uncertain": "The 95% interval is open or spans more than a factor of 5, or there is none. Do "
    "not read much into the value.",
    "atLeast": "The interval has no upper end, so only the lower end is given.",
    "atMost": "The interval has no lower end, so only the upper end is given.",
    "noOscillation": "The segments show no more of an inertial peak than chance would give, so "
    "there is no timescale.",
    "tideAtF": "In half of the segments or more, f is within 0.05 cycles/day of a tide, and the "
    "two are hard to tell apart.",
}

VARIABLES = {
    "pooled_damping_timescale": "The one timescale that best explains all of a cell’s segments "
    "together, with the tidal model.",
    "damping_timescale": "The median of one model’s usable estimates. Tides, weak peaks and the "
    "cap bias it.",
    "true_damping_timescale": "The median timescale with which the drifters were simulated.",
    "pooled_spread": "The standard deviation of ln(timescale) between segments, their own errors "
    "aside. A spread of 0.7 is a factor of two.",
    "mean_inertial_kinetic_energy": "The oscillation’s mean kinetic energy per unit mass, over the "
    "pooled segments.",
    "mean_eddy_kinetic_energy": "The background’s mean kinetic energy per unit mass, over the "
    "pooled segments.",
    "inertial_kinetic_energy": "The oscillation’s median kinetic energy per unit mass, over the "
    "usable fits.",
    "tidal_kinetic_energy": "The median kinetic energy of the tides in the band: O1 and K1 from "
    "about 22°, and M2 and S2 from about 50°.",
    "outward_frequency_shift": "The median shift of the peak. It is positive where the oscillation "
    "is faster than f, in either hemisphere.",
    "pooled_n_segments": "How many segments were pooled: all but those that a flag bars; see the "
    "setting `unpooled`.",
    "n_segments": "How many segments have a usable fit.",
    "timescale_ratio": "The median of the modulated model’s timescale over the stationary one’s.",
    "modulated_win_fraction": "The share of the segments that the modulated model fits better "
    "than the stationary one.",
}

COLUMNS = {
    "Rank": "The segment’s place by variability; 1 is the most variable.",
    "Drifter": "The buoy’s id in the source.",
    "Start": "The UTC date of the first sample.",
    "Days": "How long the segment lasts.",
    "Lat": "The mean latitude, which with the mean longitude decides the segment’s cell.",
    "Lon": "The mean longitude.",
    "Interval": "The 95% interval of the estimate before it. An end of 0 or ∞ is open.",
    "Δℓ": "The log-likelihood of the modulated model, minus that of the stationary one.",
    "Variability": "The standard deviation of f along the segment, over the size of its mean.",
    "Flags": "The warnings on the fit that the result rests on.",
    "Pooled": "The pooled timescale, in days, over its 95% interval.",
    "Truth": VARIABLES["true_damping_timescale"],
    "Segments": "How many segments the row rests on.",
    "Drifters": "How many drifters those segments come from.",
    "Ratio": VARIABLES["timescale_ratio"],
    "Factor": "The timescale of the first kind of segment, over that of the second.",
    "Wins": VARIABLES["modulated_win_fraction"],
    "Energy": VARIABLES["inertial_kinetic_energy"],
}
