"""What can be wrong with a level of a matrix, beyond what can be wrong with its fit."""

from xcorr.messages import option
from xcorr.statistics.verdicts import Doubt

NO_LEVEL = Doubt(
    "no level",
    "the matrix has fewer levels that stand out of its noise ('levels' has their number), or the "
    "data was invalid",
    remedy="Ask for a lower state. Each operator gives at most one level, so if 'levels' is below "
    "the size of the matrix, it is samples that are lacking",
    sole=True,
)
OUT_OF_ORDER = Doubt(
    "out of order",
    "the fitted energies of this level and of another are not in the order of their vectors, so "
    "its number is uncertain",
    remedy="Look at the effective masses of rotate()",
)
OVERFITTED = Doubt(
    "overfitted",
    "this level's vector follows the noise that it was found in, which lowers the energy by more "
    "than its error",
    remedy=lambda: (
        f"Leave out any {option('t0')} and {option('t_diagonal')}, or use fewer operators or more "
        "samples"
    ),
)
FOLDED_SIGNS = Doubt(
    "mixed signs",
    "the matrix is folded, and has odd elements beside even ones, so a rotated correlator is no "
    "cosh",
    remedy="Unfold it with symmetrize(sign, unfold=True), with a sign over 'sink' and 'source'",
)
ROUTES_DISAGREE = Doubt(
    "routes disagree",
    "the rotated correlator and block Lanczos steps differ by more than three errors of their "
    "difference. The operators may miss a level that the steps find",
    remedy=lambda: f"Compare 'method_energy', and try {option('route', 'block')} or more operators",
)
