"""What a run looks like: `report.html`, its plots, and pictures of layouts."""

from typing import TYPE_CHECKING

from pdk_cells._exports import lazily

if TYPE_CHECKING:
    from flows.report.page import write_report
    from flows.report.picture import draw_picture
else:
    __getattr__, __dir__ = lazily(__name__)

__all__ = ["draw_picture", "write_report"]
