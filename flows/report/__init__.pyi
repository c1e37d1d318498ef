from .page import write_report as write_report
from .picture import draw_picture as draw_picture
