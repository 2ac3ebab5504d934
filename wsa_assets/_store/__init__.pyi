from .database import Database as Database
from .reader import Store as Store
