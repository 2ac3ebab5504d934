"""Where one figure came from: `gathering` finds its `story`, and `wording` tells it."""
