"""Estimation for modulated Gaussian series, Y_t = g_t X_t (Guillaumin et al. 2017).

X is stationary with zero mean, real or proper complex. The modulation g is a mask, a taper, an
amplitude, a phase, or a product of them:

    model = whittle.ar1().modulated(numpy.isfinite(series))
    estimate = whittle.fit(series, model)
    estimate.parameters["a"], estimate.standard_errors["a"]

The names in `__all__` are the public interface; the modules behind them are internal.
"""

from spindown.whittle.checks import WeakCorrelationWarning
from spindown.whittle.estimation import Estimate, fit, log_likelihood
from spindown.whittle.models import Model, ar1, complex_ar1, matern, ou, white_noise
from spindown.whittle.modulations import Modulation, linear_frequency
from spindown.whittle.parameters import Parameter
from spindown.whittle.spectra import periodogram

__all__ = [
    "Estimate",
    "Model",
    "Modulation",
    "Parameter",
    "WeakCorrelationWarning",
    "ar1",
    "complex_ar1",
    "fit",
    "linear_frequency",
    "log_likelihood",
    "matern",
    "ou",
    "periodogram",
    "white_noise",
]
