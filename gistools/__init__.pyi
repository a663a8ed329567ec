from .actuarial.crops.risk import crop_risk as crop_risk
from .actuarial.crops.yields import loss_rates as loss_rates
from .actuarial.reserving import reserve as reserve
from .api.drought import drought_eligibility as drought_eligibility
from .api.portfolio import enrich as enrich
from .api.portfolio import score as score
from .api.projection import project as project
from .api.results import draw_map as draw_map
from .api.results import write_report as write_report
from .api.validation import validate as validate
from .demo_data.run import demo as demo
from .errors import InputError as InputError
from .perils.drought.indices import spei as spei
from .perils.drought.indices import spi as spi
from .perils.drought.indices import thornthwaite as thornthwaite
from .perils.flood.fitting.job import fit as fit
from .portfolio.geocode.api import geocode as geocode
from .sources.download.api import fetch as fetch
from .store.build import build as build
from .store.info import info as info
from .store.store import open_store as open_store
from .weather.kriging import krige as krige

__version__: str
