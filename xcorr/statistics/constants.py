"""The numbers that shape errors and verdicts. Those without a derivation were chosen on mocks."""

TUKEY_FENCE = 1.5  # interquartile ranges beyond a quartile, where outliers begin
ERROR_QUANTILE = 0.32  # errors="quantile" takes its width from this one and 0.68, as the paper does
PAIRED_SUBREPLICAS = 32  # for a jackknife's replicas, which give correlations but not the error

FEWEST_REPLICAS = 20  # their spread is then known to a sixth
FEWEST_TRUSTED_BLOCKS = 10  # their spread is then known to a quarter
MOST_MISSED_VARIANCE = 0.35  # through autocorrelation; the error is then a fifth too small

SINGULAR_RATIO = 1e-12  # of eigenvalues; an inverse would keep only four digits
MOST_INCOMPLETE = 0.1  # the share of replicas that a fit may drop without biasing its error much
MOST_COVARIANCE_BIAS = 1.2  # (N - 1) / (N - points), by which a fit's variance is underestimated
LABEL_ROUNDING = 1e-6  # relative; float labels may have been stored in single precision

LEAST_SHARE_DEFINED = 0.8  # of the replicas of a derived quantity
DERIVATIVE_STEP = 1e-3  # of a systematic error: small enough for the response to be linear
DERIVATIVES_AT_ONCE = 256  # as many columns as a bootstrap has, so that memory stays as it is
FUNCTION_ROUNDING = 1e-14  # relative; a function that changes less does not depend on its input
SOURCE_ROUNDING = 1e-6  # relative; a file may hold the sources in single precision
DRIFT_REPLICAS = 200  # correlate the drift that noise causes to 7%, which is ample for a rule

# A derived quantity has room for so many sources an element, whatever it needs, so that any two
# can be joined. An ensemble takes up to 400. Only a large array gets less, to spare the memory.
MOST_SOURCES, FEWEST_SOURCES, SOURCES_OF_AN_ARRAY = 2048, 256, 2**22
