from .grading import (
    GRADES as GRADES,
    RULES as RULES,
    Grade as Grade,
    GradeName as GradeName,
    Grading as Grading,
    Indicators as Indicators,
)
from .measures import smoothness as smoothness, yearly_totals as yearly_totals
from .seasonality import (
    CYCLE_NAMES as CYCLE_NAMES,
    Seasonality as Seasonality,
    residual_seasonality as residual_seasonality,
)
from .spectrum import FREQUENCIES as FREQUENCIES, spectra as spectra
