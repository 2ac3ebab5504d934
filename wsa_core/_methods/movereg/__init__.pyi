from .files.reader import Setup as Setup, read_setup as read_setup
from .layout import PROJECTED_WEEKS as PROJECTED_WEEKS
from .method import MoveReg as MoveReg
from .model import MoveRegModel as MoveRegModel
