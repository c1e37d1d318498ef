from .flow import lay_out as lay_out
from .layout import Layout as Layout
