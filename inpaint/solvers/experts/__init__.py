"""The methods that Auto blends."""

from inpaint.solvers.experts.candidate import Candidate
from inpaint.solvers.experts.dates.alone import Kriging
from inpaint.solvers.experts.dates.regression import DateNetwork, DateRegression
from inpaint.solvers.experts.global_low_rank import GlobalLowRank
from inpaint.solvers.experts.patches import PatchGroups
from inpaint.solvers.experts.smooth import SmoothLowRank
from inpaint.solvers.experts.smooth_spectra import SmoothSpectra
from inpaint.solvers.experts.spectral import SpectralRegression
from inpaint.solvers.experts.spectral_network import SpectralNetwork
from inpaint.solvers.experts.tctv import Tctv

#: In the order in which they run. Each starts from the blend of those before it; the first applies to any gaps.
EXPERTS: tuple[type[Candidate], ...] = (
    SmoothLowRank,
    Tctv,
    GlobalLowRank,
    SmoothSpectra,
    SpectralRegression,
    SpectralNetwork,
    DateRegression,
    DateNetwork,
    Kriging,
    PatchGroups,
)
