"""What an office hands to the public: one vintage, labelled and rounded, in five files."""

from wsa_assets._publication.contents import Publication
from wsa_assets._publication.files import is_written, write_publication

__all__ = ["Publication", "is_written", "write_publication"]
