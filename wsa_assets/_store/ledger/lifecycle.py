"""The life of a vintage: its states, and the table of actions that lead from one to another."""

from enum import StrEnum


class State(StrEnum):
    """Where a vintage stands."""

    ABSENT = "absent"  # the ledger has no row for it
    DRAFT = "draft"
    EMBARGOED = "embargoed"  # approved, and its time has not come
    PUBLISHED = "published"
    WITHDRAWN = "withdrawn"


class Action(StrEnum):
    """What can happen to a vintage, by the word that the release log has for it."""

    PUBLISH = "published"
    HOLD = "held"
    SIGN = "signed"  # an approval, while more are needed
    APPROVE = "approved"  # with a time, it sets an embargo
    DISCARD = "discarded"
    SUPERSEDE = "superseded"
    SUSPEND = "suspended"  # an embargo loses its time, so that it does not end by itself
    RESUME = "resumed"
    WITHDRAW = "withdrawn"
    LOSE = "lost"


# The log's words for what is done about a proposed review: by the decision, or None to propose it.
PROPOSAL_ACTIONS = {None: "review proposed", "accept": "review accepted", "keep": "review declined"}
OF_PROPOSALS = frozenset(PROPOSAL_ACTIONS.values())

# No other pair of state and action is allowed. An action that leads to PUBLISHED with a time to
# come leads to EMBARGOED, which becomes PUBLISHED at that time with no action at all.
TRANSITIONS: dict[State, dict[Action, State]] = {
    State.ABSENT: {
        Action.PUBLISH: State.PUBLISHED,
        Action.HOLD: State.DRAFT,
    },
    State.DRAFT: {
        Action.SIGN: State.DRAFT,
        Action.APPROVE: State.PUBLISHED,
        Action.DISCARD: State.ABSENT,
        Action.SUPERSEDE: State.ABSENT,
        Action.LOSE: State.ABSENT,
    },
    State.EMBARGOED: {
        Action.SIGN: State.EMBARGOED,
        Action.APPROVE: State.PUBLISHED,
        Action.DISCARD: State.ABSENT,
        Action.SUSPEND: State.EMBARGOED,
        Action.RESUME: State.PUBLISHED,
        Action.LOSE: State.ABSENT,
    },
    State.PUBLISHED: {
        Action.WITHDRAW: State.WITHDRAWN,
        Action.LOSE: State.ABSENT,
    },
    State.WITHDRAWN: {
        Action.LOSE: State.ABSENT,
    },
}

# The states in which anyone may read a vintage. The view `stored.published` is this in SQL.
OUT = (State.PUBLISHED, State.WITHDRAWN)
