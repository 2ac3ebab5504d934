from .decomposition import draw_adjusted as draw_adjusted, plot_decomposition as plot_decomposition
from .revision_parts import plot_revision_parts as plot_revision_parts
from .style import png_bytes as png_bytes, styled as styled
